/* Evolves a batch of states, which lie side by side: each entry has a row for the first, then for the second,
   and so on. A propagator is the batch that the basis of entries evolves into. */
#ifndef QHI_DEVICE_EVOLVE_KERNEL_H
#define QHI_DEVICE_EVOLVE_KERNEL_H

#include "device/generator.h"

typedef struct {
    size_t size, count, width;
    double *rows;
} qhi_batch;

static inline size_t qhi_batch_doubles(qhi_batch batch) {
    return batch.size * batch.count * batch.width;
}

/* The most norm x time for one Taylor series. Its terms then stay below 500, which costs three digits. */
#define QHI_TAYLOR_REACH 8.0

/* By one Taylor series. `work` has room for two batches. Adds the number of its terms to `terms`. */
void qhi_taylor_step(bool avx2, const qhi_rates *rates, double time, qhi_batch batch, double *work,
                     size_t *terms);

/* out = propagator batch. */
void qhi_propagate(bool avx2, const double *propagator, qhi_batch batch, double *out);

/* After an evolution for the time in the row `duration`: adds the derivatives that come through that time. */
void qhi_add_time_slopes(bool avx2, const qhi_rates *rates, const double *duration, qhi_batch batch);

#endif
