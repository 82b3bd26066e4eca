/* The least-squares matrix is a Kronecker power of one 4 x 6 block, which takes a qubit's six frequencies to
   I = (their sum) / 3, X = x0 - x1, Y = y0 - y1, Z = z0 - z1. The passes go depth first, from the first
   qubit, so that the later ones stay in cache. */
#include "tomography/cube_kernel.h"

#include "base/lanes.h"
#include "linalg/terms.h"

/* More would not stay in the second cache. */
enum { MOST_FETCHED_BYTES = 1 << 18 };

typedef int32_t narrow_lanes __attribute__((vector_size(16), aligned(4), may_alias));
typedef int32_t eight_counts __attribute__((vector_size(32), aligned(4), may_alias));

qhi_status qhi_cube_tables_new(qhi_context *context, const qhi_outputs *outputs, qhi_cube_tables *tables) {
    size_t d = outputs->probes->dimension, cells = 1;
    *tables = (qhi_cube_tables){.qubits = outputs->probes->qubits, .width = outputs->width};
    QHI_NEW(context, tables->scales, d * d);
    QHI_NEW_ZEROS(context, tables->entry, 2 * tables->width);
    tables->mirror = tables->entry + tables->width;
    double thirds[QHI_MAX_QUBITS + 1] = {0.5 / (double)d};
    for (size_t q = 0; q < tables->qubits; q++, cells *= 6)
        thirds[q + 1] = thirds[q] / 3;
    tables->scratch_size = (d * d + cells + 36 + 7) / 8 * 8;
    for (size_t word = 0; word < d * d; word++) {
        size_t letters = (size_t)__builtin_popcountll((word | word >> 1) & 0x5555555555555555U);
        tables->scales[word] = qhi_word_sign(word) * thirds[tables->qubits - letters];
    }
    for (size_t at = 0; at < outputs->diagonals * d; at++) {
        size_t row = qhi_spread_bits(at & (d - 1)),
               col = qhi_spread_bits((at + (at >> tables->qubits)) & (d - 1));
        tables->entry[at] = (uint32_t)(2 * row + col);
        tables->mirror[at] = (uint32_t)(2 * col + row);
    }
    return QHI_OK;
}

QHI_INLINE qhi_lanes load(const void *cells, bool wide, size_t at) {
    if (wide)
        return *(const qhi_lanes *)((const double *)cells + at);
    narrow_lanes narrow = *(const narrow_lanes *)((const int32_t *)cells + at);
    return (qhi_lanes){narrow[0], narrow[1], narrow[2], narrow[3]};
}

/* Reduces the leading qubit. `settings` and `half` count the settings and outcomes of the other qubits.
   The input is divided by the shots of `circuits`, or if that is NULL multiplied by `scale`. */
QHI_INLINE void pass(const void *in, bool wide, const qhi_circuit *circuits, double scale, size_t settings,
                     size_t half, double *out) {
    size_t block = settings * half;
    for (size_t s = 0; s < settings; s++) {
        double by_x = circuits ? 1 / circuits[s].shots : scale;
        double by_y = circuits ? 1 / circuits[s + settings].shots : scale;
        double by_z = circuits ? 1 / circuits[s + 2 * settings].shots : scale;
        for (size_t o = 0; o < half; o += QHI_LANES) {
            size_t x = 2 * s * half + o, y = x + 2 * block, z = y + 2 * block;
            qhi_lanes x0 = load(in, wide, x), x1 = load(in, wide, x + half);
            qhi_lanes y0 = load(in, wide, y), y1 = load(in, wide, y + half);
            qhi_lanes z0 = load(in, wide, z), z1 = load(in, wide, z + half);
            double *to = out + s * half + o;
            *(qhi_lanes *)to = (x0 + x1) * by_x + (y0 + y1) * by_y + (z0 + z1) * by_z;
            *(qhi_lanes *)(to + block) = (x0 - x1) * by_x;
            *(qhi_lanes *)(to + 2 * block) = (y0 - y1) * by_y;
            *(qhi_lanes *)(to + 3 * block) = (z0 - z1) * by_z;
        }
    }
}

/* The same on whole numbers, of which a vector holds twice as many. */
QHI_INLINE void whole_pass(const int32_t *in, size_t settings, size_t half, int32_t *out) {
    size_t block = settings * half;
    for (size_t s = 0; s < settings; s++)
        for (size_t o = 0; o < half; o += sizeof(eight_counts) / sizeof *in) {
            const int32_t *x = in + 2 * s * half + o, *y = x + 2 * block, *z = y + 2 * block;
            eight_counts x0 = *(const eight_counts *)x, x1 = *(const eight_counts *)(x + half);
            eight_counts y0 = *(const eight_counts *)y, y1 = *(const eight_counts *)(y + half);
            eight_counts z0 = *(const eight_counts *)z, z1 = *(const eight_counts *)(z + half);
            int32_t *to = out + s * half + o;
            *(eight_counts *)to = x0 + x1 + y0 + y1 + z0 + z1;
            *(eight_counts *)(to + block) = x0 - x1;
            *(eight_counts *)(to + 2 * block) = y0 - y1;
            *(eight_counts *)(to + 3 * block) = z0 - z1;
        }
}

QHI_INLINE qhi_lanes butterfly_within(qhi_lanes v) {
    return v * (qhi_lanes){1, 1, -1, -1} + (qhi_lanes){v[3], v[2], v[1], v[0]};
}

QHI_INLINE void butterfly(qhi_lanes *v, size_t run) {
    qhi_lanes i = v[0], x = v[run], r = v[2 * run], z = v[3 * run];
    v[0] = i + z;
    v[run] = x + r;
    v[2 * run] = x - r;
    v[3 * run] = i - z;
}

/* The last two qubits, whose four outcomes fill the lanes: 36 frequencies to 16 entries. */
QHI_INLINE void last_two(const qhi_lanes *in, const qhi_lanes *scales, qhi_lanes *out) {
    qhi_lanes identity = {0};
    for (size_t s = 0; s < 3; s++) {
        qhi_lanes x = in[3 * s], y = in[3 * s + 1], z = in[3 * s + 2], sum = x + y + z;
        qhi_lanes ix = (qhi_lanes){sum[0], x[0], sum[2], x[2]} +
                       (qhi_lanes){sum[1], x[1], sum[3], x[3]} * (qhi_lanes){1, -1, 1, -1};
        qhi_lanes yz = (qhi_lanes){y[0], z[0], y[2], z[2]} - (qhi_lanes){y[1], z[1], y[3], z[3]};
        qhi_lanes zero = {ix[0], ix[1], yz[0], yz[1]}, one = {ix[2], ix[3], yz[2], yz[3]};
        identity += zero + one;
        out[s + 1] = butterfly_within((zero - one) * scales[s + 1]);
    }
    out[0] = butterfly_within(identity * scales[0]);
    butterfly(out, 1);
}

QHI_INLINE void up_to_two_qubits(const qhi_cube_tables *tables, const qhi_counts *counts, size_t first,
                                 double *f, double *packed) {
    size_t d = counts->outcomes;
    for (size_t s = 0; s < counts->measure->settings; s++) {
        qhi_counts_read(counts, first + s, f + s * d);
        for (size_t o = 0; o < d; o++)
            f[s * d + o] /= counts->circuits[first + s].shots;
    }
    const qhi_lanes *scales = (const qhi_lanes *)tables->scales;
    if (tables->qubits == 2)
        last_two((const qhi_lanes *)f, scales, (qhi_lanes *)packed);
    else
        *(qhi_lanes *)packed =
            butterfly_within(*scales * (qhi_lanes){3, f[0] - f[1], f[2] - f[3], f[4] - f[5]});
}

/* Counts may be added before they are divided where all circuits have the same shots, and 32 bits hold the
 * sums. */
QHI_INLINE bool stay_whole(const qhi_counts *counts, size_t first) {
    const qhi_circuit *circuits = counts->circuits + first;
    bool same = !counts->wide && circuits->shots * (double)counts->measure->settings < INT32_MAX;
    for (size_t s = 1; s < counts->measure->settings; s++)
        same &= circuits[s].shots == circuits->shots;
    return same;
}

/* One of some equal shares of a block, by cache lines. */
QHI_INLINE void fetch_share(const void *block, size_t bytes, size_t share, size_t shares) {
    const size_t line = 64, each = (bytes / shares + line) / line * line;
    for (size_t at = share * each; at < qhi_min(bytes, (share + 1) * each); at += line)
        __builtin_prefetch((const char *)block + at, 0, 2);
}

/* Only the first pass reads the counts, so those of the next probe are fetched during the others. */
QHI_INLINE void fetch_next(const qhi_counts *counts, size_t first, size_t share, size_t shares) {
    size_t settings = counts->measure->settings, next = first + settings,
           bytes = counts->outcomes * (counts->wide ? sizeof(double) : sizeof(int32_t));
    if (next + settings > counts->length || settings * bytes > MOST_FETCHED_BYTES)
        return;
    fetch_share((const char *)counts->cells + next * bytes, settings * bytes, share, shares);
    fetch_share(counts->circuits + next, settings * sizeof *counts->circuits, share, shares);
}

QHI_INLINE void many_qubits(const qhi_cube_tables *tables, const qhi_counts *counts, size_t first, bool whole,
                            double *scratch, double *packed) {
    size_t depth = tables->qubits - 2, settings[QHI_MAX_QUBITS], block[QHI_MAX_QUBITS];
    double *levels[QHI_MAX_QUBITS];
    for (size_t level = 0; level < depth; level++) {
        settings[level] = (level == 0 ? counts->measure->settings : settings[level - 1]) / 3;
        block[level] = settings[level] * (counts->outcomes >> (level + 1));
        levels[level] = level == 0 ? scratch : levels[level - 1] + 4 * block[level - 1];
    }
    size_t at = first * counts->outcomes, half = counts->outcomes / 2;
    const int32_t *narrow = (const int32_t *)counts->cells + at;
    if (whole)
        whole_pass(narrow, settings[0], half, (int32_t *)scratch);
    else if (counts->wide)
        pass((const double *)counts->cells + at, true, counts->circuits + first, 1, settings[0], half,
             scratch);
    else
        pass(narrow, false, counts->circuits + first, 1, settings[0], half, scratch);
    /* A leaf's base-4 digits are the letters of the first `depth` qubits. */
    for (size_t leaf = 0; leaf < (size_t)1 << 2 * depth; leaf += 4) {
        fetch_next(counts, first, leaf / 4, (size_t)1 << 2 * (depth - 1));
        size_t unchanged = leaf == 0 ? 1 : depth - (size_t)__builtin_ctzll(leaf) / 2;
        for (size_t level = unchanged; level < depth; level++) {
            size_t from = (leaf >> 2 * (depth - level) & 3) * block[level - 1];
            const int32_t *sums = (const int32_t *)levels[level - 1] + from;
            if (!whole)
                pass(levels[level - 1] + from, true, NULL, 1, settings[level], half >> level, levels[level]);
            else if (level + 1 < depth)
                whole_pass(sums, settings[level], half >> level, (int32_t *)levels[level]);
            else
                pass(sums, false, NULL, 1 / counts->circuits[first].shots, 9, QHI_LANES, levels[level]);
        }
        for (size_t letter = 0; letter < 4; letter++)
            last_two((const qhi_lanes *)levels[depth - 1] + 9 * letter,
                     (const qhi_lanes *)tables->scales + 4 * (leaf + letter),
                     (qhi_lanes *)packed + 4 * (leaf + letter));
    }
    size_t length = counts->outcomes * counts->outcomes / QHI_LANES;
    for (size_t run = 4; run < length; run *= 4)
        for (size_t start = 0; start < length; start += 4 * run)
            for (size_t k = 0; k < run; k++)
                butterfly((qhi_lanes *)packed + start + k, run);
}

QHI_INLINE void regress(const qhi_cube_tables *tables, const qhi_counts *counts, size_t first,
                        double *scratch, double *row, double *inverse_shots) {
    double *packed = scratch, *rest = scratch + counts->outcomes * counts->outcomes, sum = 0;
    bool whole = tables->qubits > 3 && stay_whole(counts, first);
    if (tables->qubits <= 2)
        up_to_two_qubits(tables, counts, first, rest, packed);
    else
        many_qubits(tables, counts, first, whole, rest, packed);
    for (size_t at = 0; at < tables->width; at += QHI_LANES) {
        const uint32_t *e = tables->entry + at, *m = tables->mirror + at;
        qhi_lanes entry = {packed[e[0]], packed[e[1]], packed[e[2]], packed[e[3]]};
        qhi_lanes mirror = {packed[m[0]], packed[m[1]], packed[m[2]], packed[m[3]]};
        *(qhi_lanes *)(row + at) = entry + mirror;
        *(qhi_lanes *)(row + tables->width + at) = entry - mirror;
    }
    size_t distinct = whole ? 1 : counts->measure->settings;
    for (size_t s = 0; s < distinct; s++)
        sum += 1 / counts->circuits[first + s].shots;
    *inverse_shots = sum / (double)distinct;
}

QHI_KERNEL(qhi_regress_cube, regress,
           (const qhi_cube_tables *tables, const qhi_counts *counts, size_t first, double *scratch,
            double *row, double *inverse_shots),
           (tables, counts, first, scratch, row, inverse_shots))
