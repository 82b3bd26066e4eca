/* The deviance, 2 sum n log(n / expected), beside its own mean and variance under the model. Those come from
   each cell's binomial distribution, so they hold where chi-square fails: outcomes that are nearly never
   seen. */
#ifndef QHI_LIKELIHOOD_GOODNESS_H
#define QHI_LIKELIHOOD_GOODNESS_H

#include "likelihood/model.h"

enum { QHI_WORST_CIRCUITS = 5, QHI_MOST_SUMMED = 64 };

typedef struct {
    double deviance, mean, variance;
} qhi_deviance;

typedef struct {
    qhi_deviance total;
    size_t worst_count, worst[QHI_WORST_CIRCUITS]; /* the worst first */
    double worst_sigmas[QHI_WORST_CIRCUITS];
} qhi_goodness;

typedef struct {
    size_t length;
    qhi_deviance *circuits;
    double n_log_n[QHI_MOST_SUMMED], inverse[QHI_MOST_SUMMED];
} qhi_tally;

qhi_status qhi_tally_new(qhi_context *context, size_t length, qhi_tally *tally);

/* Takes a circuit's counts, and its probabilities `stride` apart. Threads may add distinct circuits. */
void qhi_tally_add(const qhi_tally *tally, size_t index, double shots, size_t outcomes, const double *cells,
                   const double *chances, size_t stride);
qhi_goodness qhi_tally_sum(const qhi_tally *tally);

qhi_status qhi_test_fit(qhi_context *context, qhi_model *model, const double *parameters,
                        qhi_goodness *goodness);

#endif
