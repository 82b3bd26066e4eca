/* The paper's Problem 2: the completely positive, trace-preserving process matrix nearest to a given one. */
#ifndef QHI_TOMOGRAPHY_PROJECTION_H
#define QHI_TOMOGRAPHY_PROJECTION_H

#include "linalg/matrix.h"

/* Gives X = factor factor^dagger, in scratch memory, with the heaviest column first. The search stops when
   ||Tr_1 X - I|| is below `tolerance`, and X is then rescaled to preserve the trace to rounding. */
qhi_status qhi_project_channel(qhi_context *context, qhi_matrix process, double tolerance,
                               qhi_matrix *factor);

/* Lowers ascending values by one amount and cuts them off at 0, so that they sum to `total`. Returns the
 * amount. */
double qhi_simplex_shift(size_t count, const double *values, double total);

#endif
