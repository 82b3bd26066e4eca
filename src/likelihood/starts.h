/* Optimises from many starts at once, with a copy of the likelihood for each thread. Each start's result is
   the same whichever copy takes it. */
#ifndef QHI_LIKELIHOOD_STARTS_H
#define QHI_LIKELIHOOD_STARTS_H

#include "likelihood/likelihood.h"

typedef struct {
    qhi_likelihood *likelihood;
    qhi_solver *solver;
} qhi_copy;

typedef struct {
    size_t length;
    double *points; /* every parameter's coordinate, for each start in turn. They become the results */
    double *losses;
    bool *converged;
    qhi_goal goal;
    const double *stiffness;
    bool looks_ahead; /* the result is where the solver would try next */
} qhi_starts;

/* With more than one copy, an evaluation may not allocate. It can pause between any two. */
qhi_status qhi_solve_each(qhi_context *context, size_t count, const qhi_copy *copies,
                          const qhi_starts *starts);

#endif
