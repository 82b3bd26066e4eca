/* Step 6: a traceless H with U = exp(-iHt), up to a global phase, from the complex Schur form. */
#ifndef QHI_TOMOGRAPHY_LOGARITHM_H
#define QHI_TOMOGRAPHY_LOGARITHM_H

#include "linalg/matrix.h"

typedef struct {
    qhi_matrix h;
    qhi_matrix u;   /* exp(-iHt), unless its data is NULL */
    double *levels; /* ascending */
    /* In radians, how far the eigenphases could move before the choice of branch is in doubt: pi - spread t,
       or with a reference the like margin over the next nearest branch. */
    double lead;
} qhi_logarithm;

/* The circle of eigenphases can be cut at each of d gaps. Choice 0 is the cut with the least spread, or the
   one nearest to `reference` if that is not NULL; choice 1 is the next best, and so on. Of tied cuts the
   first is that whose first differing term is larger. The caller shapes the result. */
qhi_status qhi_schur_log(qhi_context *context, qhi_matrix u, double time, const qhi_matrix *reference,
                         size_t choice, qhi_logarithm *result);

/* Refines h to agree with the unitaries of several times, by weighted Gauss-Newton steps.
   `misfit` is the weighted squared distance that remains. */
qhi_status qhi_join_times(qhi_context *context, size_t count, const qhi_matrix *unitaries,
                          const double *times, const double *weights, qhi_matrix h, double *misfit);

#endif
