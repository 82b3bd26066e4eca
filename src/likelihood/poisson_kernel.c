#include "likelihood/poisson_kernel.h"

QHI_INLINE void weigh_counts(size_t length, qhi_smoothed_counts counts, size_t width, double *rows,
                             double *loss) {
    qhi_lanes sum = {0};
    for (size_t k = length; k % QHI_LANES; k++)
        counts.seen[k] = counts.expected[k] = counts.slopes[k] = 1;
    for (size_t k = 0; k < length; k += QHI_LANES) {
        qhi_lanes seen = QHI_LANES_AT(counts.seen + k), expected = QHI_LANES_AT(counts.expected + k),
                  excess = seen - expected;
        sum += seen * qhi_lanes_log1p(excess / expected) - excess;
        if (!rows)
            continue;
        qhi_lanes roots = 1 / qhi_lanes_sqrt(expected), scales = QHI_LANES_AT(counts.slopes + k) * roots;
        for (size_t lane = 0; lane < qhi_min(QHI_LANES, length - k); lane++, rows += width) {
            for (size_t at = 0; at < width; at += QHI_LANES)
                QHI_LANES_AT(rows + at) *= scales[lane];
            rows[0] = -excess[lane] * roots[lane];
        }
    }
    *loss = qhi_lanes_sum(sum);
}

QHI_KERNEL(qhi_weigh_counts, weigh_counts,
           (size_t length, qhi_smoothed_counts counts, size_t width, double *rows, double *loss),
           (length, counts, width, rows, loss))
