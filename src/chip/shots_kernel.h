/* The two passes over the shots: the mean of each row, and the covariances of rows that share their shots. */
#ifndef QHI_CHIP_SHOTS_KERNEL_H
#define QHI_CHIP_SHOTS_KERNEL_H

#include "chip/problem.h"

/* Sets the `seen` of every row. */
qhi_status qhi_chip_average_shots(qhi_context *context, qhi_chip_problem *problem);

/* For each site and each of its `near` ones: the covariance of their residuals in each circuit. Also what
   those between different sites add to the variance of the loss. */
qhi_status qhi_chip_covary(qhi_context *context, const qhi_chip_problem *problem, const qhi_lists *near,
                           float *covariances, double *loss_variance);

#endif
