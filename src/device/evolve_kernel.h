/* Evolves a batch of states, which lie side by side: each entry has a row for the first, then for the second,
   and so on. A propagator is the batch that the basis of entries evolves into. */
#ifndef QHI_DEVICE_EVOLVE_KERNEL_H
#define QHI_DEVICE_EVOLVE_KERNEL_H

#include "device/generator.h"
#include "device/series.h"

typedef struct {
    size_t size, count, width;
    double *rows;
} qhi_batch;

static inline size_t qhi_batch_doubles(qhi_batch batch) {
    return batch.size * batch.count * batch.width;
}

/* The matrix G of a form at some coefficients. */
typedef struct {
    const qhi_pattern *pattern;
    double *elements;     /* a row for each */
    double norm, damping; /* bounds on G, and on its dissipators */
    double cost;          /* of a product with one state, in multiplications */
} qhi_rates;

/* From a row for each source. It leaves the norm infinite if an element is not finite. */
void qhi_set_rates(bool avx2, size_t width, const double *sources, double damping, qhi_rates *rates);

/* Evolves for a time by Clenshaw's recurrence, which goes down from the series' order. This does the orders
   from `high` - 1 to `low`, and the batch has evolved once `low` is 0. `work` has room for two batches. */
void qhi_sum_series(bool avx2, const qhi_rates *rates, const qhi_series *series, double time, size_t high,
                    size_t low, qhi_batch batch, double *work);

/* Writes U batch, U^2 batch and so on to `out`, one after another. */
void qhi_propagate(bool avx2, const double *propagator, const qhi_batch *batch, size_t times, double *out);

/* After an evolution for the time in the row `duration`: adds the derivatives that come through that time. */
void qhi_add_time_slopes(bool avx2, const qhi_rates *rates, const double *duration, qhi_batch batch);

#endif
