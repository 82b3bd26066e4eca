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

/* Of E(|j><k|). Its diagonal t gives y_j += t x_k, and y_k += conj(t) x_j, entry by entry. */
typedef struct {
    size_t d, width;
    const double *block, *x_j, *x_k;
    double *y_j, *y_k;
} block_product;

/* Diagonals 0 and d / 2 are their own mirror images. */
QHI_INLINE double share_of(size_t d, size_t s) {
    return s == 0 || 2 * s == d ? 0.5 : 1;
}

/* Four entries from `a` on, of every fourth diagonal. So each loads just the vector of y_k that another
 * stored. */
QHI_INLINE void apply_vectors(block_product of, size_t first, size_t a, const double **wanted_soon) {
    const size_t d = of.d;
    const qhi_complex_lanes x_j = load(of.x_j, 2 * d, a);
    qhi_complex_lanes sum = {{0}, {0}};
    for (size_t s = first; 2 * s <= d; s += QHI_LANES, *wanted_soon += (size_t)2 * QHI_LANES) {
        __builtin_prefetch(*wanted_soon, 0, 2);
        qhi_complex_lanes t = load(of.block + s * d, of.width, a), x_k = load(of.x_k, 2 * d, a + s),
                          y_k = load(of.y_k, 2 * d, a + s);
        if (first == 0 || d / 2 % QHI_LANES)
            t = (qhi_complex_lanes){share_of(d, s) * t.re, share_of(d, s) * t.im};
        sum.re += t.re * x_k.re - t.im * x_k.im;
        sum.im += t.re * x_k.im + t.im * x_k.re;
        store(of.y_k, 2 * d, a + s, y_k.re + t.re * x_j.re + t.im * x_j.im,
              y_k.im + t.re * x_j.im - t.im * x_j.re);
    }
    qhi_complex_lanes y_j = load(of.y_j, 2 * d, a); /* only now, since it may be y_k */
    store(of.y_j, 2 * d, a, y_j.re + sum.re, y_j.im + sum.im);
}

QHI_INLINE void apply_entries(block_product of, size_t a) {
    const size_t d = of.d;
    for (size_t s = 0; 2 * s <= d; s++) {
        double re = share_of(d, s) * of.block[s * d + a],
               im = share_of(d, s) * of.block[of.width + s * d + a];
        of.y_j[a] += re * of.x_k[a + s] - im * of.x_k[2 * d + a + s];
        of.y_j[2 * d + a] += re * of.x_k[2 * d + a + s] + im * of.x_k[a + s];
        of.y_k[a + s] += re * of.x_j[a] + im * of.x_j[2 * d + a];
        of.y_k[2 * d + a + s] += re * of.x_j[2 * d + a] - im * of.x_j[a];
    }
}

/* The processor cannot foresee the order of the diagonals, so the next block is fetched by hand. */
QHI_INLINE void apply_blocks(const qhi_outputs *layout, double *const *blocks, size_t j, const double *x,
                             double *y) {
    size_t d = layout->probes->dimension, whole = d / QHI_LANES * QHI_LANES;
    for (size_t k = 0; k < d; k++) {
        const double *next = blocks[qhi_min(j * d + k + 1, d * d - 1)];
        block_product of = {
            d, layout->width, blocks[j * d + k], x + 4 * d * j, x + 4 * d * k, y + 4 * d * j, y + 4 * d * k};
        for (size_t first = 0; first < QHI_LANES; first++)
            for (size_t a = 0; a < whole; a += QHI_LANES)
                apply_vectors(of, first, a, &next);
        for (size_t a = whole; a < d; a++)
            apply_entries(of, a);
    }
}

QHI_KERNEL(qhi_apply_blocks, apply_blocks,
           (const qhi_outputs *layout, double *const *blocks, size_t j, const double *x, double *y),
           (layout, blocks, j, x, y))
