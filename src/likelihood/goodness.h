/* The deviance, 2 sum n log(n / expected), beside its own mean and variance under the model. Those come from
   each cell's binomial distribution, so they hold where chi-square fails: outcomes that are nearly never
   seen. */
#ifndef QHI_LIKELIHOOD_GOODNESS_H
#define QHI_LIKELIHOOD_GOODNESS_H

#include "likelihood/model.h"

enum { QHI_WORST_CIRCUITS = 5 };

typedef struct {
    double deviance, mean, variance;
} qhi_deviance;

typedef struct {
    qhi_deviance total;
    size_t worst_count, worst[QHI_WORST_CIRCUITS]; /* the worst first */
    double worst_sigmas[QHI_WORST_CIRCUITS];
} qhi_goodness;

qhi_status qhi_test_fit(qhi_context *context, qhi_model *model, const double *parameters,
                        qhi_goodness *goodness);

#endif
