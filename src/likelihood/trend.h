/* For the score test of x + b t in place of each term x: the weighted Jacobian of b is t times that of x. */
#ifndef QHI_LIKELIHOOD_TREND_H
#define QHI_LIKELIHOOD_TREND_H

#include "likelihood/likelihood.h"

/* At the coordinates as they stand, with a time for each circuit. For each of the leading parameters in turn,
   `sums` gains the slope of the loss by its b, the information on b, and that which b shares with each place.
 */
qhi_status qhi_add_trends(qhi_context *context, const qhi_likelihood *likelihood, qhi_data_set *set,
                          const double *times, double *sums);

#endif
