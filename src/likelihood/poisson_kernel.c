#include "likelihood/poisson_kernel.h"

QHI_INLINE void weigh_counts(size_t width, const qhi_cells *cells, qhi_smoothing smoothing,
                             const double *rows, double *weighed, double *loss) {
    const qhi_cells all = *cells;
    const qhi_lanes places = {0, 1, 2, 3}, one = qhi_splat(1);
    const double kept = 1 - smoothing.share;
    qhi_lanes sum = {0};
    for (size_t k = all.length; k % QHI_LANES; k++)
        all.seen[k] = all.shots[k] = all.uniform[k] = 0;
    for (size_t k = 0; k < all.length; k += QHI_LANES, rows += QHI_LANES * width) {
        size_t last = qhi_min(QHI_LANES, all.length - k) - 1;
        qhi_lanes chances = {rows[0], rows[qhi_min(1, last) * width], rows[qhi_min(2, last) * width],
                             rows[last * width]},
                  shots = QHI_LANES_AT(all.shots + k),
                  added =
                      qhi_select(places > (double)last, one,
                                 smoothing.floor + smoothing.share * shots * QHI_LANES_AT(all.uniform + k));
        qhi_lanes seen = kept * QHI_LANES_AT(all.seen + k) + added,
                  expected = kept * shots * qhi_select(chances < 0, qhi_splat(0), chances) + added,
                  inverse = 1 / expected, ratio = seen * inverse;
        sum += seen * qhi_lanes_log(ratio) - (ratio - 1) * expected; /* the rounding of the ratio cancels */
        if (!weighed)
            continue;
        qhi_lanes roots = qhi_lanes_sqrt(inverse), scales = kept * shots * roots,
                  residuals = (expected - seen) * roots;
#pragma GCC unroll 4
        for (size_t lane = 0; lane < QHI_LANES; lane++, weighed += width) {
            const double *row = rows + qhi_min(lane, last) * width;
            qhi_lanes first = scales[lane] * QHI_LANES_AT(row);
            QHI_LANES_AT(weighed) = qhi_select(places == 0, qhi_splat(residuals[lane]), first);
            for (size_t at = QHI_LANES; at < width; at += QHI_LANES)
                QHI_LANES_AT(weighed + at) = scales[lane] * QHI_LANES_AT(row + at);
        }
    }
    *loss = qhi_lanes_sum(sum);
}

QHI_KERNEL_BY_WIDTH(qhi_weigh_counts, weigh_counts, cells->width,
                    (const qhi_cells *cells, qhi_smoothing smoothing, const double *rows, double *weighed,
                     double *loss),
                    (cells, smoothing, rows, weighed, loss))
