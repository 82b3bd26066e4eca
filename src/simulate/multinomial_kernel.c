/* The shots go down a binary tree of outcomes, with one binomial at each fork. The forks of one level are
   independent, so they are drawn four at a time: by inversion where the mean is small, and otherwise by
   transformed rejection (Hoermann, "The generation of binomial random variates", 1993, algorithm BTRS). */
#include "simulate/multinomial_kernel.h"

enum { CHUNK = 256, SMALL_MEAN = 10, LONGEST_WALK = 64 };

/* Binomials that wait to be drawn, each with p <= 1/2. */
typedef struct {
    size_t length;
    double n[CHUNK + QHI_LANES], p[CHUNK + QHI_LANES];
    size_t place[CHUNK + QHI_LANES];
} queue;

QHI_INLINE void push_if(queue *waiting, bool wanted, double n, double p, size_t place) {
    waiting->n[waiting->length] = n;
    waiting->p[waiting->length] = p;
    waiting->place[waiting->length] = place;
    waiting->length += wanted;
}

/* Fills the last lanes with a binomial whose result goes to the spare place. */
QHI_INLINE void pad(queue *waiting, double n) {
    while (waiting->length % QHI_LANES != 0)
        push_if(waiting, true, n, 0.5, CHUNK);
}

QHI_INLINE qhi_lanes at(const double *array, size_t index) {
    return *(const qhi_lanes *)(array + index);
}

/* Uniform on (0, 1). */
QHI_INLINE qhi_lanes uniforms(qhi_random *random) {
    uint64_t a = qhi_random_bits(random), b = qhi_random_bits(random), c = qhi_random_bits(random),
             d = qhi_random_bits(random);
    return (qhi_lanes)((qhi_bits){a, b, c, d} >> 12 | 0x3ff0000000000000U) - (1 - 0x1p-53);
}

QHI_INLINE void draw_small(qhi_random *random, queue *small, const double *inverses, double *results) {
    qhi_lanes none[CHUNK / QHI_LANES];
    pad(small, 0);
    for (size_t i = 0; i < small->length; i += QHI_LANES)
        none[i / QHI_LANES] = qhi_lanes_exp(at(small->n, i) * qhi_lanes_log1p(-at(small->p, i)));
    for (size_t i = 0; i < small->length; i += QHI_LANES) {
        qhi_lanes n = at(small->n, i), odds = at(small->p, i) / (1 - at(small->p, i));
        qhi_lanes chance = none[i / QHI_LANES], left = uniforms(random) - chance, k = {0}, rest = n;
        for (size_t step = 0; step < LONGEST_WALK && qhi_any(left > 0); step += 4)
            for (size_t j = step; j < step + 4; j++) {
                k += (qhi_lanes)((left > 0) & (qhi_mask)qhi_splat(1));
                chance *= rest * odds * inverses[j];
                rest -= 1;
                left -= chance;
            }
        k = qhi_select(k > n, n, k);
        for (size_t lane = 0; lane < QHI_LANES; lane++)
            results[small->place[i + lane]] = k[lane];
    }
}

/* log k! less its Stirling form (k + 1/2) log(k + 1) - (k + 1) + log(2 pi) / 2. */
QHI_INLINE qhi_lanes stirling_rest(qhi_lanes k) {
    qhi_lanes x = 1 / (k + 1), z = x * x;
    return qhi_select(k < 1, qhi_splat(0.08106146679532726),
                      (1.0 / 12 - (1.0 / 360 - (1.0 / 1260 - z * (1.0 / 1680)) * z) * z) * x);
}

/* Whether log(height) is at most log(P(k) / P(mode)). */
QHI_INLINE qhi_mask under_curve(qhi_lanes n, qhi_lanes p, qhi_lanes k, qhi_lanes height) {
    qhi_lanes mode = qhi_lanes_floor((n + 1) * p);
    qhi_lanes bound = (mode + 0.5) * qhi_lanes_log1p((mode - k) / (k + 1)) +
                      (n - mode + 0.5) * qhi_lanes_log1p((k - mode) / (n - k + 1)) +
                      (k - mode) * qhi_lanes_log(p * (n - k + 1) / ((1 - p) * (k + 1)));
    return qhi_lanes_log(height) <=
           bound + stirling_rest(mode) + stirling_rest(n - mode) - stirling_rest(k) - stirling_rest(n - k);
}

QHI_INLINE void draw_large(qhi_random *random, queue *large, queue *doubtful, double *results) {
    double heights[CHUNK + 1];
    while (large->length > 0) {
        pad(large, 100);
        doubtful->length = 0;
        for (size_t i = 0; i < large->length; i += QHI_LANES) {
            qhi_lanes n = at(large->n, i), p = at(large->p, i), sigma = qhi_lanes_sqrt(n * p * (1 - p));
            qhi_lanes b = 1.15 + 2.53 * sigma, a = -0.0873 + 0.0248 * b + 0.01 * p, by_b = 1 / b;
            qhi_lanes u = uniforms(random) - 0.5, v = uniforms(random), edge = 0.5 - qhi_select(u < 0, -u, u);
            qhi_lanes k = qhi_lanes_floor((2 * a / edge + b) * u + n * p + 0.5);
            qhi_mask sure = (edge >= 0.07) & (v <= 0.92 - 4.2 * by_b), inside = (k >= 0) & (k <= n);
            qhi_lanes height = v * (2.83 + 5.1 * by_b) * sigma * edge * edge / (a + b * edge * edge);
            height = qhi_select(inside, height, qhi_splat(1e300));
            k = qhi_select(inside, k, qhi_splat(0));
            for (size_t lane = 0; lane < QHI_LANES; lane++) {
                size_t place = large->place[i + lane];
                results[place] = k[lane];
                heights[place] = height[lane];
                push_if(doubtful, !sure[lane] & (place != CHUNK), n[lane], p[lane], place);
            }
        }
        pad(doubtful, 100);
        results[CHUNK] = heights[CHUNK] = 1;
        large->length = 0;
        for (size_t i = 0; i < doubtful->length; i += QHI_LANES) {
            const size_t *place = doubtful->place + i;
            qhi_mask accepted = under_curve(
                at(doubtful->n, i), at(doubtful->p, i),
                (qhi_lanes){results[place[0]], results[place[1]], results[place[2]], results[place[3]]},
                (qhi_lanes){heights[place[0]], heights[place[1]], heights[place[2]], heights[place[3]]});
            for (size_t lane = 0; lane < QHI_LANES; lane++)
                push_if(large, !accepted[lane] & (place[lane] != CHUNK), doubtful->n[i + lane],
                        doubtful->p[i + lane], place[lane]);
        }
    }
}

/* Splits the shots of `forks` nodes: each keeps its left child's, and the right child's go `apart` later. */
QHI_INLINE void split(qhi_random *random, size_t forks, const qhi_lanes *left, size_t apart, qhi_lanes *shots,
                      const double *inverses) {
    queue small, large;
    double results[CHUNK + 1];
    small.length = large.length = 0;
    for (size_t i = 0; i < forks; i++) {
        qhi_lanes a = left[i], b = left[i + apart], p = qhi_select(a < b, a, b) / (a + b + 1e-300),
                  mean = p * shots[i];
        for (size_t lane = 0; lane < QHI_LANES; lane++) {
            results[QHI_LANES * i + lane] = 0;
            push_if(&small, (mean[lane] > 0) & (mean[lane] < SMALL_MEAN), shots[i][lane], p[lane],
                    QHI_LANES * i + lane);
            push_if(&large, mean[lane] >= SMALL_MEAN, shots[i][lane], p[lane], QHI_LANES * i + lane);
        }
    }
    draw_small(random, &small, inverses, results);
    draw_large(random, &large, &small, results);
    for (size_t i = 0; i < forks; i++) {
        qhi_lanes rarer = at(results, QHI_LANES * i),
                  kept = qhi_select(left[i] < left[i + apart], rarer, shots[i] - rarer);
        shots[i + apart] = shots[i] - kept;
        shots[i] = kept;
    }
}

size_t qhi_multinomial_scratch(size_t outcomes) {
    size_t leaves = 2;
    while (leaves < outcomes)
        leaves *= 2;
    return 3 * leaves;
}

QHI_INLINE void multinomials(qhi_random *random, size_t outcomes, size_t simd_batches,
                             const qhi_lanes *weights, const qhi_lanes *shots, qhi_lanes *scratch) {
    /* The level of `width` nodes starts at sums[width]. Its node i has children i and i + width. */
    size_t leaves = qhi_multinomial_scratch(outcomes) / 3 * simd_batches;
    qhi_lanes *sums = scratch + leaves;
    qhi_random local = *random;
    double inverses[LONGEST_WALK];
    for (int k = 0; k < LONGEST_WALK; k++)
        inverses[k] = 1.0 / (k + 1);
    for (size_t m = 0; m < leaves; m++)
        sums[leaves + m] =
            m < outcomes * simd_batches ? qhi_select(weights[m] > 0, weights[m], qhi_splat(0)) : qhi_splat(0);
    for (size_t width = leaves / 2; width > simd_batches; width /= 2)
        for (size_t i = 0; i < width; i++)
            sums[width + i] = sums[2 * width + i] + sums[3 * width + i];
    for (size_t q = 0; q < simd_batches; q++)
        scratch[q] = shots[q];
    for (size_t width = simd_batches, most = CHUNK / QHI_LANES; width < leaves; width *= 2)
        for (size_t i = 0; i < width; i += most)
            split(&local, width - i < most ? width - i : most, sums + 2 * width + i, width, scratch + i,
                  inverses);
    *random = local;
}

QHI_KERNEL(qhi_multinomials, multinomials,
           (qhi_random * random, size_t outcomes, size_t simd_batches, const qhi_lanes *weights,
            const qhi_lanes *shots, qhi_lanes *scratch),
           (random, outcomes, simd_batches, weights, shots, scratch))
