#include "device/evolve_kernel.h"

/* What is kept in registers: the vectors of a product with G, and the rows and vectors of one with a
   propagator. */
enum { MOST_VECTORS = 6, TILE_ROWS = 4, TILE_VECTORS = 3 };

/* Gershgorin's discs bound the levels, and a ket's zero of energy goes to their middle. */
QHI_INLINE void set_rates(size_t width, const double *sources, double damping, qhi_rates *rates) {
    const qhi_pattern *pattern = rates->pattern;
    const qhi_entry *entry = pattern->entries;
    double lowest = INFINITY, highest = -INFINITY, total = 0;
    qhi_sum_elements(pattern, width, sources, rates->elements);
    for (size_t row = 0; row < pattern->size; row++) {
        double centre = 0, radius = 0;
        for (; entry < pattern->entries + pattern->first[row + 1]; entry++) {
            double count = 1;
            for (; entry->element == QHI_AS_NEXT; entry++)
                count++;
            double value = rates->elements[entry->element * width],
                   share = qhi_share_of_zero(pattern, entry->element);
            centre += share * value;
            radius += share == 0 ? count * fabs(value) : 0;
        }
        lowest = centre - radius < lowest ? centre - radius : lowest;
        highest = centre + radius > highest ? centre + radius : highest;
        total += radius + centre;
    }
    for (size_t element = 0; highest != -lowest && element < pattern->element_count; element++)
        rates->elements[element * width] -= qhi_share_of_zero(pattern, element) * (highest + lowest) / 2;
    rates->damping = damping;
    rates->norm = isfinite(total) ? (highest - lowest) / 2 + damping : INFINITY;
}

QHI_PRIVATE_KERNEL(set_plain_rates, set_rates,
                   (size_t width, const double *sources, double damping, qhi_rates *rates),
                   (width, sources, damping, rates))

/* One order of the recurrence: out = weight start + scale G in + older. */
typedef struct {
    const qhi_rates *rates;
    size_t width, span;
    const qhi_lanes *factors; /* the weight, the scale, and the scale with its column 0 halved */
    const double *start, *in, *older;
    double *out;
} recurrence;

/* For `count` vectors of each of some states, from the column `first` of the state at `at`. By the product
   rule d(G s) = G ds + dG s, which gives column 0 its value twice. */
QHI_INLINE void recur_part(recurrence step, size_t at, size_t first, size_t states, size_t count,
                           bool leads) {
    const qhi_pattern pattern = *step.rates->pattern;
    const qhi_entry *entry = pattern.entries;
    const double *elements = step.rates->elements, *in = step.in + at;
    const qhi_lanes weight = step.factors[0], scale = step.factors[1], halving = step.factors[2];
    const size_t vectors = states * count;
    for (size_t row = 0, place = at + first; row < pattern.size; row++, place += step.span) {
        qhi_lanes sums[MOST_VECTORS] = {{0}}, run[MOST_VECTORS];
        for (const qhi_entry *end = pattern.entries + pattern.first[row + 1]; entry < end; entry++) {
            const double *from = in + entry->from * step.span;
            double value = from[0];
            for (size_t v = 0; v < vectors; v++)
                run[v] = QHI_LANES_AT(from + first + v * QHI_LANES);
            while (entry->element == QHI_AS_NEXT) {
                from = in + (++entry)->from * step.span;
                value += from[0];
                for (size_t v = 0; v < vectors; v++)
                    run[v] += QHI_LANES_AT(from + first + v * QHI_LANES);
            }
            const double *element = elements + entry->element * step.width;
            for (size_t v = 0; v < vectors; v++) {
                qhi_lanes own = QHI_LANES_AT(element + first + v % count * QHI_LANES);
                sums[v] += element[0] * run[v];
                sums[v] += (leads ? run[v - v % count][0] : value) * own;
            }
        }
        for (size_t v = 0; v < vectors; v++) {
            size_t k = place + v * QHI_LANES;
            qhi_lanes rest = weight * QHI_LANES_AT(step.start + k) + QHI_LANES_AT(step.older + k);
            QHI_LANES_AT(step.out + k) = rest + (leads && v % count == 0 ? halving : scale) * sums[v];
        }
    }
}

/* Each shape is compiled by itself, so that its vectors stay in registers. */
#define SHAPE(STATES, COUNT, LEADS)                                                                          \
    case (STATES)*16 + (COUNT)*2 + (LEADS):                                                                  \
        recur_part(step, at, (LEADS) ? 0 : first, STATES, COUNT, LEADS);                                     \
        break

QHI_INLINE void recur_shape(recurrence step, size_t at, size_t first, size_t states, size_t count) {
    switch (states * 16 + count * 2 + (first == 0)) {
        SHAPE(1, 1, true);
        SHAPE(1, 2, true);
        SHAPE(1, 3, true);
        SHAPE(1, 4, true);
        SHAPE(1, 5, true);
        SHAPE(1, 6, true);
        SHAPE(2, 1, true);
        SHAPE(3, 1, true);
        SHAPE(4, 1, true);
        SHAPE(5, 1, true);
        SHAPE(6, 1, true);
        SHAPE(2, 2, true);
        SHAPE(3, 2, true);
        SHAPE(2, 3, true);
        SHAPE(1, 3, false);
        SHAPE(1, 4, false);
        SHAPE(1, 5, false);
        SHAPE(1, 6, false);
    default:
        break;
    }
}

/* Narrow states go several at a time, and a wide one in even pieces of 3 to 6 vectors. */
QHI_INLINE void sum_series(const qhi_rates *rates, const qhi_series *series, double time, size_t high,
                           size_t low, qhi_batch batch, double *work) {
    size_t doubles = qhi_batch_doubles(batch), vectors = batch.width / QHI_LANES,
           most = qhi_max(1, MOST_VECTORS / vectors), groups = (batch.count + most - 1) / most,
           together = (batch.count + groups - 1) / groups,
           pieces = (vectors + MOST_VECTORS - 1) / MOST_VECTORS, each = vectors / pieces,
           longer = vectors % pieces;
    double scale = time / series->angle;
    if (high == series->order)
        qhi_start_series(series, batch, work);
    for (size_t order = high; order-- > low;) {
        double *older = work + order % 2 * doubles;
        qhi_lanes factors[] = {
            qhi_splat(series->weights[order]), qhi_splat(order > 0 ? 2 * scale : scale), {0.5, 1, 1, 1}};
        factors[2] *= factors[1];
        recurrence step = {rates,
                           batch.width,
                           batch.count * batch.width,
                           factors,
                           batch.rows,
                           work + (order + 1) % 2 * doubles,
                           older,
                           order > 0 ? older : batch.rows};
        for (size_t state = 0; state < batch.count; state += together)
            for (size_t piece = 0, first = 0; piece < pieces; piece++) {
                size_t count = each + (piece < longer);
                recur_shape(step, state * batch.width, first, qhi_min(together, batch.count - state), count);
                first += count * QHI_LANES;
            }
    }
}

QHI_PRIVATE_KERNEL(sum_plain_series, sum_series,
                   (const qhi_rates *rates, const qhi_series *series, double time, size_t high, size_t low,
                    qhi_batch batch, double *work),
                   (rates, series, time, high, low, batch, work))

typedef struct {
    const double *propagator, *in;
    double *out;
    size_t size, width, span;
} product;

/* d(U s) = U ds + dU s, for some rows from `to` on, and some vectors from the column `first` on. Column 0
   gets its value twice. */
QHI_INLINE void propagate_tile(product task, size_t to, size_t rows, size_t first, size_t vectors) {
    const size_t line = task.size * task.width;
    const double *element = task.propagator + to * line, *in = task.in;
    qhi_lanes sums[TILE_ROWS][TILE_VECTORS] = {{{0}}};
    for (size_t from = 0; from < task.size; from++, element += task.width, in += task.span) {
#pragma GCC unroll 4
        for (size_t r = 0; r < rows; r++)
#pragma GCC unroll 3
            for (size_t v = 0, k = first; v < vectors; v++, k += QHI_LANES) {
                qhi_lanes by_state = element[r * line] * QHI_LANES_AT(in + k);
                if (vectors == 1) /* too few sums to keep the processor busy */
                    sums[r][v] += by_state + in[0] * QHI_LANES_AT(element + r * line + k);
                else
                    sums[r][v] = (sums[r][v] + by_state) + in[0] * QHI_LANES_AT(element + r * line + k);
            }
    }
#pragma GCC unroll 4
    for (size_t r = 0; r < rows; r++) {
        if (first == 0)
            sums[r][0] *= (qhi_lanes){0.5, 1, 1, 1};
#pragma GCC unroll 3
        for (size_t v = 0; v < vectors; v++)
            QHI_LANES_AT(task.out + (to + r) * task.span + first + v * QHI_LANES) = sums[r][v];
    }
}

QHI_INLINE void propagate_columns(product task, size_t first, size_t vectors) {
    size_t to = 0;
    for (; to + TILE_ROWS <= task.size; to += TILE_ROWS)
        propagate_tile(task, to, TILE_ROWS, first, vectors);
    if (task.size - to >= 2)
        propagate_tile(task, to, 2, first, vectors);
    if (task.size % 2)
        propagate_tile(task, task.size - 1, 1, first, vectors);
}

QHI_INLINE void propagate(size_t width, const double *propagator, const qhi_batch *batch, size_t times,
                          double *out) {
    const size_t size = batch->size, span = batch->count * width, tile = (size_t)TILE_VECTORS * QHI_LANES;
    for (const double *in = batch->rows; times > 0; times--, in = out, out += size * span)
        for (size_t at = 0; at < span; at += width) {
            product task = {propagator, in + at, out + at, size, width, span};
            size_t first = 0;
            for (; first + tile <= width; first += tile)
                propagate_columns(task, first, TILE_VECTORS);
            if (width - first == (size_t)2 * QHI_LANES)
                propagate_columns(task, first, 2);
            else if (width > first)
                propagate_columns(task, first, 1);
        }
}

static void propagate_plain(bool avx2, const double *propagator, const qhi_batch *batch, size_t times,
                            double *out);
QHI_KERNEL_BY_WIDTH(propagate_plain, propagate, batch->width,
                    (const double *propagator, const qhi_batch *batch, size_t times, double *out),
                    (propagator, batch, times, out))

/* The derivative by the time is G times the state. Only derivatives change, so it works in place. */
QHI_INLINE void add_time_slopes(const qhi_rates *rates, const double *duration, qhi_batch batch) {
    const qhi_pattern *pattern = rates->pattern;
    size_t span = batch.count * batch.width;
    for (size_t row = 0; row < batch.size; row++)
        for (size_t at = 0; at < span; at += batch.width) {
            double rate = 0, run = 0, *out = batch.rows + row * span + at;
            for (size_t k = pattern->first[row]; k < pattern->first[row + 1]; k++) {
                qhi_entry entry = pattern->entries[k];
                run += batch.rows[entry.from * span + at];
                if (entry.element != QHI_AS_NEXT) {
                    rate += rates->elements[entry.element * batch.width] * run;
                    run = 0;
                }
            }
            qhi_lanes factor = {0, rate, rate, rate};
            for (size_t k = 0; k < batch.width; k += QHI_LANES, factor = qhi_splat(rate))
                QHI_LANES_AT(out + k) += factor * QHI_LANES_AT(duration + k);
        }
}

QHI_PRIVATE_KERNEL(add_plain_time_slopes, add_time_slopes,
                   (const qhi_rates *rates, const double *duration, qhi_batch batch),
                   (rates, duration, batch))

const qhi_kernels QHI_PLAIN_KERNELS = {set_plain_rates, sum_plain_series, propagate_plain,
                                       add_plain_time_slopes};
