/* What a solver minimises. It knows nothing of the model behind the loss. */
#ifndef QHI_SOLVER_OBJECTIVE_H
#define QHI_SOLVER_OBJECTIVE_H

#include "base/context.h"

#include <math.h>

/* The normal equations: an information matrix I, in whatever storage suits it. */
typedef struct qhi_normal qhi_normal;

struct qhi_normal {
    void (*diagonal)(const qhi_normal *self, double *diagonal);
    void (*multiply)(const qhi_normal *self, const double *vector, double *product);

    /* Solves (S I S + R) y = right in place, for the diagonal matrices of `scales` and `ridges`. False unless
       that matrix is positive definite. */
    bool (*solve)(qhi_normal *self, const double *scales, const double *ridges, double *right);
};

typedef struct qhi_objective qhi_objective;

struct qhi_objective {
    size_t size;
    size_t alike;                /* the first so many parameters share one unit */
    const double *lower, *upper; /* a parameter whose bounds are equal is held */
    const double *widths;        /* of the ranges in which answers are expected; may be NULL */
    bool has_dear_slopes;        /* the information costs so much more than the loss that trials go without */

    /* The gradient and the information may be NULL. The loss is infinite where the model has no value. */
    qhi_status (*evaluate)(qhi_context *context, qhi_objective *self, const double *x, double *loss,
                           double *gradient, qhi_normal *information);

    /* A step, as a multiple of the longest that cannot land on another fringe. Or else NULL, with the longest
       step of each parameter: each is then cut short alone, so that one does not hold up thousands. */
    double (*step_size)(const qhi_objective *self, const double *step);
    const double *longest;
};

typedef struct {
    bool rough;       /* far from the answer, where the local information is not to be trusted */
    double tolerance; /* on the squared distance to the minimum, in standard errors */
    size_t most_evaluations;
    const double *centre; /* of a prior, if that is not the start */
} qhi_goal;

/* A solver works one evaluation a step, so that its caller can pause or stop between them. */
typedef struct qhi_solver qhi_solver;

struct qhi_solver {
    double *x, loss;
    const double *next; /* where Levenberg-Marquardt would try next */
    double decrement;   /* the estimate of the squared distance that is left */
    bool done, converged;

    /* Starts from x as it stands. `stiffness` is NULL, or for each parameter one over the variance of a
       Gaussian prior about that start, which the loss then includes. L-BFGS takes none. */
    void (*start)(qhi_solver *self, qhi_goal goal, const double *stiffness);
    qhi_status (*step)(qhi_context *context, qhi_solver *self);
};

/* Within a hundredth of a standard error, rounding in the loss may be what stops a solver. */
#define QHI_NEAR_ENOUGH 1e-4

/* The information by which to scale one of the first `alike` parameters, whose range is this wide. They share
   one value, so that a parameter whose own is only rounding stays small. But one that the data bound within
   its range must not look like that, however much better another is known. */
static inline double qhi_scaling_information(double shared, double own, double width) {
    const double resolved =
        1e9; /* with the ridge of an inversion, "free" then begins at a sigma of the width */
    return isfinite(width) && width > 0 ? fmin(shared, fmax(own, resolved / (width * width))) : shared;
}

#endif
