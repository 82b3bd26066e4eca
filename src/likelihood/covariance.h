/* The covariance that follows from the Fisher information. */
#ifndef QHI_LIKELIHOOD_COVARIANCE_H
#define QHI_LIKELIHOOD_COVARIANCE_H

#include "linalg/matrix.h"

typedef struct {
    size_t size, rank;
    double *matrix;     /* whole; the rows of what is held are zero */
    bool *undetermined; /* left free by the circuits, alone or in some combination */
} qhi_covariance;

/* From the lower triangle of the information, whose first parameters are the terms of H. Noise parameters
   that only trade among themselves leave the block of H untouched. `widths`, of the terms' ranges, may be
   NULL. */
qhi_status qhi_invert_information(qhi_context *context, size_t size, size_t terms, const double *widths,
                                  const double *information, const bool *held, qhi_covariance *covariance);

/* From the covariance of every term of h: one sigma of its lowest level, then of each spacing of its levels.
 */
qhi_status qhi_level_errors(qhi_context *context, qhi_matrix h, qhi_matrix covariance, double *errors);

#endif
