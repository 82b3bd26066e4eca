/* The variance of each term that the residuals themselves show, for a model that is wrong: the sandwich
   estimate. Misfit is seldom independent from circuit to circuit. It is alike at nearby times, and in
   circuits that share a probe or a setting, so each of those groupings is tried and the largest variance is
   kept. */
#ifndef QHI_LIKELIHOOD_SCATTER_H
#define QHI_LIKELIHOOD_SCATTER_H

#include "likelihood/likelihood.h"

/* At the coordinates as they stand. `covariance` is the whole inverse of the information there. The variances
   are those of the objective's first `alike` parameters, summed over the data sets. */
qhi_status qhi_scatter(qhi_context *context, qhi_likelihood *likelihood, const double *covariance,
                       double *variances);

#endif
