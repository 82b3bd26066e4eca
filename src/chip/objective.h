/* The local fit as a solver sees it: half the sum of the squared residuals, with banded normal equations. */
#ifndef QHI_CHIP_OBJECTIVE_H
#define QHI_CHIP_OBJECTIVE_H

#include "chip/problem.h"
#include "solver/objective.h"

typedef struct {
    qhi_normal base;
    const qhi_chip_problem *problem;
    qhi_band factor;
    double *packed, *product; /* by position, in whole tiles */
} qhi_banded_normal;

typedef struct {
    qhi_objective base;
    qhi_banded_normal normal;
    qhi_chip_problem *problem;
    qhi_context *keeper;    /* of the linearisation, */
    const qhi_block *fixed; /* which lies above this mark */

    /* The caller sets these. The weights are found wherever the slopes are asked for, and hold for the trials
       from there. */
    double *lower, *upper, *longest;
    double cut;
    bool weighs_by_prediction;
    qhi_cone_request slopes;
    double reuse; /* the slopes are kept until a parameter has moved by this share of its longest step */

    bool is_linear, is_predicted; /* the second: at the problem's values, on `cut` */
    size_t linearisations;
    double *linear_at;
    qhi_cone_sizes predicted, linearised; /* the loss is infinite if either is too wide */
} qhi_chip_objective;

/* The context becomes the keeper, and must be the one that a solver is given. The caller sets `fixed`. */
qhi_status qhi_chip_objective_init(qhi_context *context, qhi_chip_problem *problem, qhi_chip_objective *self);

/* At the last prediction, by the parameters whose bounds differ. */
qhi_status qhi_chip_objective_linearise(qhi_chip_objective *self);

#endif
