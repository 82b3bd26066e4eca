/* L-BFGS (Nocedal and Wright, chapter 7), for an objective whose Jacobian is too large to form. It starts
   from a preconditioner, so with the Fisher information for one its first step is Fisher scoring. The
   objective's first `alike` parameters have no bounds, and the rest stay within theirs by projection. */
#ifndef QHI_SOLVER_LBFGS_H
#define QHI_SOLVER_LBFGS_H

#include "solver/objective.h"

/* A first guess at the Hessian. */
typedef struct qhi_preconditioner qhi_preconditioner;

struct qhi_preconditioner {
    bool is_exact; /* since the last refresh. If not, its block of the first parameters is only an estimate */
    qhi_status (*refresh)(qhi_context *context, qhi_preconditioner *self, const double *x, bool rough);

    /* Divides by it over the first parameters and those of the rest that are `moving`, and zeroes the others.
       With `moving` NULL it divides the first by their estimate, and touches no more. */
    qhi_status (*divide)(qhi_context *context, qhi_preconditioner *self, const bool *moving, double *vector);

    /* Lets the objective save time, so long as its loss moves by well under `error`. */
    void (*allow)(qhi_preconditioner *self, double error);
};

qhi_status qhi_lbfgs(qhi_context *context, qhi_objective *objective, qhi_preconditioner *preconditioner,
                     qhi_solver **solver);

#endif
