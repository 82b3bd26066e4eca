/* Fisher scoring with Levenberg and Marquardt's damping, within bounds. */
#ifndef QHI_SOLVER_LEVENBERG_MARQUARDT_H
#define QHI_SOLVER_LEVENBERG_MARQUARDT_H

#include "solver/objective.h"

/* The two normal equations take turns to hold the information at the point and at the trial. They may be one
   and the same if the objective has dear slopes. */
qhi_status qhi_levenberg_marquardt(qhi_context *context, qhi_objective *objective, qhi_normal *first,
                                   qhi_normal *second, qhi_solver **solver);

#endif
