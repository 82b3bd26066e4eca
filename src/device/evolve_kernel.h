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
    const qhi_entry *each_entry; /* in lanes: the pattern's entries, each with its element */
    double *elements;            /* a row for each */
    double norm, damping;        /* bounds on G, and on its dissipators */
    double cost;                 /* of a product with one state, in multiplications */
} qhi_rates;

/* For rows that hold one state's value and derivatives, or for those of lanes_kernel.h. */
typedef struct {
    /* From a row for each source. It leaves the norm infinite if an element is not finite. */
    void (*set_rates)(bool avx2, size_t width, const double *sources, double damping, qhi_rates *rates);

    /* Evolves for a time by Clenshaw's recurrence, which goes down from the series' order. This does the
       orders from `high` - 1 to `low`, and the batch has evolved once `low` is 0. `work` has room for two
       batches. */
    void (*sum_series)(bool avx2, const qhi_rates *rates, const qhi_series *series, double time, size_t high,
                       size_t low, qhi_batch batch, double *work);

    /* Writes U batch, U^2 batch and so on to `out`, one after another. */
    void (*propagate)(bool avx2, const double *propagator, const qhi_batch *batch, size_t times, double *out);

    /* After an evolution for the time in the row `duration`: adds the derivatives that come through that
     * time. */
    void (*add_time_slopes)(bool avx2, const qhi_rates *rates, const double *duration, qhi_batch batch);
} qhi_kernels;

extern const qhi_kernels QHI_PLAIN_KERNELS;

/* What the two kinds of kernel share. */

QHI_INLINE void qhi_sum_elements(const qhi_pattern *pattern, size_t width, const double *sources,
                                 double *row) {
    for (size_t element = 0; element < pattern->element_count; element++, row += width) {
        const qhi_summand *first = pattern->summands + pattern->first_summand[element],
                          *end = pattern->summands + pattern->first_summand[element + 1];
        for (size_t k = 0; k < width; k += QHI_LANES) {
            qhi_lanes sum = {0};
            for (const qhi_summand *summand = first; summand < end; summand++)
                sum += summand->weight * QHI_LANES_AT(sources + summand->place * width + k);
            QHI_LANES_AT(row + k) = sum;
        }
    }
}

/* 1 or -1 for an element on the diagonal of a ket's H, and otherwise 0. */
QHI_INLINE double qhi_share_of_zero(const qhi_pattern *pattern, size_t element) {
    const qhi_summand *first = pattern->summands + pattern->first_summand[element];
    return first->place == QHI_ZERO_OF_ENERGY ? first->weight : 0;
}

QHI_INLINE void qhi_start_series(const qhi_series *series, qhi_batch batch, double *work) {
    size_t doubles = qhi_batch_doubles(batch), order = series->order;
    for (size_t k = 0; k < doubles; k += QHI_LANES) {
        QHI_LANES_AT(work + order % 2 * doubles + k) = series->weights[order] * QHI_LANES_AT(batch.rows + k);
        QHI_LANES_AT(work + (order + 1) % 2 * doubles + k) = qhi_splat(0);
    }
}

#endif
