/* Shares shots among circuits so as to minimise a weighted sum of the terms' variances, averaged over some
   guesses at the device. */
#ifndef QHI_LIKELIHOOD_DESIGN_H
#define QHI_LIKELIHOOD_DESIGN_H

#include "base/context.h"

typedef struct {
    size_t guesses, size, terms, circuits, outcomes;
    /* For each guess, a column of `size` for each outcome of each circuit, whose outer products sum to one
       shot's information. */
    const double *jacobians;
    const double *in_hand; /* for each guess, the size x size information of earlier counts */
    const bool *held;
    /* If they are given, the weights and the variances are of `targets` combinations, each a column of `size`
       slopes. Otherwise the targets are the terms. */
    const double *directions;
    size_t targets;
    const double *weights;     /* of each target */
    const double *costs;       /* of one shot of each circuit */
    double budget, even_share; /* the part of the budget that goes to every circuit alike */
} qhi_design;

/* Fills in each circuit's shots, not yet whole, and each target's variance with them and with even shots. */
qhi_status qhi_share_shots(qhi_context *context, const qhi_design *design, double *shots, double *variances,
                           double *even_variances);

#endif
