#include "tomography/process_kernel.h"

#include "base/lanes.h"

QHI_INLINE qhi_complex_lanes load(const double *row, size_t width, size_t at) {
    return (qhi_complex_lanes){*(const qhi_lanes *)(row + at), *(const qhi_lanes *)(row + width + at)};
}

QHI_INLINE void store(double *row, size_t width, size_t at, qhi_lanes re, qhi_lanes im) {
    *(qhi_lanes *)(row + at) = re;
    *(qhi_lanes *)(row + width + at) = im;
}

QHI_INLINE void invert_probes(qhi_qubit_inverse inverse, size_t probes, double *const *rows, size_t stride,
                              size_t width, size_t first, size_t end) {
    double *row[6];
    for (size_t p = 0; p < probes; p++)
        row[p] = rows[p * stride];
    for (size_t at = first; at < end; at += QHI_LANES) {
        qhi_lanes re[4] = {{0}}, im[4] = {{0}};
        for (size_t p = 0; p < probes; p++) {
            qhi_complex_lanes output = load(row[p], width, at);
            for (size_t part = 0; part < 4; part++) {
                re[part] += inverse.weights[part][p] * output.re;
                im[part] += inverse.weights[part][p] * output.im;
            }
        }
        store(row[0], width, at, re[0], im[0]);
        store(row[1], width, at, re[1] - im[2], im[1] + re[2]);
        store(row[2], width, at, re[1] + im[2], im[1] - re[2]);
        store(row[3], width, at, re[3], im[3]);
    }
}

QHI_INLINE void invert_qubit(const qhi_qubit_inverse *inverse, double *const *rows, size_t stride,
                             size_t width, size_t first, size_t end) {
    if (inverse->probes == 4)
        invert_probes(*inverse, 4, rows, stride, width, first, end);
    else if (inverse->probes == 5)
        invert_probes(*inverse, 5, rows, stride, width, first, end);
    else
        invert_probes(*inverse, 6, rows, stride, width, first, end);
}

QHI_KERNEL(qhi_invert_qubit, invert_qubit,
           (const qhi_qubit_inverse *inverse, double *const *rows, size_t stride, size_t width, size_t first,
            size_t end),
           (inverse, rows, stride, width, first, end))

QHI_INLINE qhi_complex_lanes minus(qhi_complex_lanes a, qhi_complex_lanes b, double factor) {
    return (qhi_complex_lanes){(a.re - b.re) * factor, (a.im - b.im) * factor};
}

QHI_INLINE void invert_pair(double *const *rows, size_t width, bool literal) {
    for (size_t at = 0; at < width; at += QHI_LANES) {
        qhi_complex_lanes j = load(rows[0], width, at), k = load(rows[1], width, at);
        qhi_complex_lanes mean = {(j.re + k.re) / 2, (j.im + k.im) / 2}, plus_i = load(rows[3], width, at);
        qhi_complex_lanes r = minus(load(rows[2], width, at), mean, 1), s = minus(plus_i, mean, 1),
                          s_back = s;
        if (rows[4] && literal)
            s_back = minus(mean, load(rows[4], width, at), 1);
        else if (rows[4])
            s = s_back = minus(plus_i, load(rows[4], width, at), 0.5);
        store(rows[2], width, at, r.re - s.im, r.im + s.re);
        store(rows[3], width, at, r.re + s_back.im, r.im - s_back.re);
    }
}

QHI_KERNEL(qhi_invert_pair, invert_pair, (double *const *rows, size_t width, bool literal),
           (rows, width, literal))

/* One diagonal t of E(|j><k|), times `share`: y_j += t x_k, and y_k += conj(t) x_j, entry by entry. */
QHI_INLINE void apply_diagonal(size_t d, const double *t, const double *wanted_soon, size_t width,
                               double share, const double *x_j, const double *x_k, double *y_j, double *y_k) {
    size_t a = 0;
    for (; a + QHI_LANES <= d; a += QHI_LANES) {
        __builtin_prefetch(wanted_soon + 2 * a, 0, 2);
        qhi_complex_lanes entry = load(t, width, a), from = load(x_k, 2 * d, a), to = load(y_j, 2 * d, a);
        qhi_lanes re = share * entry.re, im = share * entry.im;
        store(y_j, 2 * d, a, to.re + re * from.re - im * from.im, to.im + re * from.im + im * from.re);
        from = load(x_j, 2 * d, a);
        to = load(y_k, 2 * d, a);
        store(y_k, 2 * d, a, to.re + re * from.re + im * from.im, to.im + re * from.im - im * from.re);
    }
    for (; a < d; a++) {
        double re = share * t[a], im = share * t[width + a];
        y_j[a] += re * x_k[a] - im * x_k[2 * d + a];
        y_j[2 * d + a] += re * x_k[2 * d + a] + im * x_k[a];
        y_k[a] += re * x_j[a] + im * x_j[2 * d + a];
        y_k[2 * d + a] += re * x_j[2 * d + a] - im * x_j[a];
    }
}

/* The diagonals go four apart, so that each pass over y loads just the vectors that the one before stored.
   The processor cannot foresee that order, so the next block is fetched by hand. */
QHI_INLINE void apply_blocks(const qhi_outputs *layout, double *const *blocks, size_t j, const double *x,
                             double *y) {
    size_t d = layout->probes->dimension, width = layout->width;
    for (size_t k = 0; k < d; k++) {
        const double *block = blocks[j * d + k], *next = blocks[qhi_min(j * d + k + 1, d * d - 1)];
        for (size_t offset = 0; offset < QHI_LANES; offset++)
            for (size_t s = offset; 2 * s <= d; s += QHI_LANES, next += 2 * d) {
                double share =
                    s == 0 || 2 * s == d ? 0.5 : 1; /* these diagonals are their own mirror images */
                apply_diagonal(d, block + s * d, next, width, share, x + 4 * d * j, x + 4 * d * k + s,
                               y + 4 * d * j, y + 4 * d * k + s);
            }
    }
}

QHI_KERNEL(qhi_apply_blocks, apply_blocks,
           (const qhi_outputs *layout, double *const *blocks, size_t j, const double *x, double *y),
           (layout, blocks, j, x, y))
