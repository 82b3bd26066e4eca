#include "device/lanes_kernel.h"

/* The columns whose sums are kept in registers. */
enum { MOST_COLUMNS = 8 };

#define VECTORS(pointer) ((qhi_lanes *)(pointer))

QHI_INLINE void to_lanes(const qhi_lane_layout *layout, const double *plain, double *in_lanes) {
    const qhi_lane_layout all = *layout;
    qhi_lanes *out = VECTORS(in_lanes);
    for (size_t row = 0; row < all.rows; row++, plain += all.width)
        for (size_t k = 0; k < all.columns; k++)
            *out++ = (qhi_lanes){plain[k], plain[all.apart + k], plain[2 * all.apart + k],
                                 plain[3 * all.apart + k]};
}

QHI_KERNEL(qhi_to_lanes, to_lanes, (const qhi_lane_layout *layout, const double *plain, double *in_lanes),
           (layout, plain, in_lanes))

QHI_INLINE void from_lanes(size_t width, const qhi_lane_layout *layout, const double *in_lanes,
                           double *plain) {
    const qhi_lane_layout all = *layout;
    const qhi_lanes *in = VECTORS(in_lanes);
    for (size_t row = 0; row < all.rows; row++, in += all.columns, plain += width)
        for (size_t k = 0; k < width; k += QHI_LANES) {
            qhi_lanes square[QHI_LANES] = {in[k]};
#pragma GCC unroll 3
            for (size_t j = 1; j < QHI_LANES; j++)
                if (k + j < all.columns)
                    square[j] = in[k + j];
            qhi_lanes_transpose(square);
#pragma GCC unroll 4
            for (size_t lane = 0; lane < QHI_LANES; lane++)
                QHI_LANES_AT(plain + lane * all.apart + k) = square[lane];
        }
}

QHI_KERNEL_BY_WIDTH(qhi_from_lanes, from_lanes, layout->width,
                    (const qhi_lane_layout *layout, const double *in_lanes, double *plain),
                    (layout, in_lanes, plain))

/* The norm is the largest of the lanes'. */
QHI_INLINE void set_rates(size_t width, const double *sources, double damping, qhi_rates *rates) {
    const qhi_pattern *pattern = rates->pattern;
    const qhi_entry *entry = pattern->entries;
    qhi_lanes lowest = qhi_splat(INFINITY), highest = -lowest, total = {0};
    qhi_sum_elements(pattern, width, sources, rates->elements);
    for (size_t row = 0; row < pattern->size; row++) {
        qhi_lanes centre = {0}, radius = {0};
        for (; entry < pattern->entries + pattern->first[row + 1]; entry++) {
            double count = 1;
            for (; entry->element == QHI_AS_NEXT; entry++)
                count++;
            qhi_lanes value = QHI_LANES_AT(rates->elements + entry->element * width);
            double share = qhi_share_of_zero(pattern, entry->element);
            if (share == 0)
                radius += count * qhi_lanes_abs(value);
            else
                centre += share * value;
        }
        lowest = qhi_select(centre - radius < lowest, centre - radius, lowest);
        highest = qhi_select(centre + radius > highest, centre + radius, highest);
        total += radius + centre;
    }
    for (size_t element = 0; qhi_any(highest != -lowest) && element < pattern->element_count; element++)
        QHI_LANES_AT(rates->elements + element * width) -=
            qhi_share_of_zero(pattern, element) * (highest + lowest) / 2;
    double spread = 0;
    for (size_t lane = 0; lane < QHI_LANES; lane++)
        spread = highest[lane] - lowest[lane] > spread ? highest[lane] - lowest[lane] : spread;
    rates->damping = damping;
    rates->norm = isfinite(qhi_lanes_sum(total)) ? spread / 2 + damping : INFINITY;
}

QHI_PRIVATE_KERNEL(set_lane_rates, set_rates,
                   (size_t width, const double *sources, double damping, qhi_rates *rates),
                   (width, sources, damping, rates))

/* By the product rule, for `count` columns from `first` on. */
QHI_INLINE void add_product(const qhi_lanes *element, const qhi_lanes *from, size_t first, size_t count,
                            bool leads, qhi_lanes *sums) {
#pragma GCC unroll 8
    for (size_t c = 0; c < count; c++) {
        sums[c] += element[0] * from[first + c];
        if (!leads || c > 0)
            sums[c] += element[first + c] * from[0];
    }
}

/* Each number of columns is compiled by itself, so that their sums stay in registers. Wide rows go in even
   pieces. */
#define BY_COLUMNS(call, task, columns)                                                                      \
    for (size_t pieces = ((columns) + MOST_COLUMNS - 1) / MOST_COLUMNS, first = 0, count; pieces > 0;        \
         pieces--, first += count) {                                                                         \
        count = pieces == 1 ? (columns)-first : ((columns)-first) / pieces;                                  \
        switch (first == 0 ? count : MOST_COLUMNS + count) {                                                 \
            PIECE(call, task, 1, true);                                                                      \
            PIECE(call, task, 2, true);                                                                      \
            PIECE(call, task, 3, true);                                                                      \
            PIECE(call, task, 4, true);                                                                      \
            PIECE(call, task, 5, true);                                                                      \
            PIECE(call, task, 6, true);                                                                      \
            PIECE(call, task, 7, true);                                                                      \
            PIECE(call, task, 8, true);                                                                      \
            PIECE(call, task, 4, false);                                                                     \
            PIECE(call, task, 5, false);                                                                     \
            PIECE(call, task, 6, false);                                                                     \
            PIECE(call, task, 7, false);                                                                     \
            PIECE(call, task, 8, false);                                                                     \
        default:                                                                                             \
            break;                                                                                           \
        }                                                                                                    \
    }

#define PIECE(call, task, COUNT, LEADS)                                                                      \
    case (LEADS) ? (COUNT):                                                                                  \
        MOST_COLUMNS + (COUNT) : call(task, (LEADS) ? 0 : first, COUNT, LEADS);                              \
        break

/* One order of the recurrence: out = weight start + scale G in + older. */
typedef struct {
    const qhi_rates *rates;
    size_t columns, span;
    double weight, scale;
    const qhi_lanes *start, *in, *older;
    qhi_lanes *out;
} recurrence;

QHI_INLINE void recur(recurrence step, size_t first, size_t count, bool leads) {
    const uint32_t *ends = step.rates->pattern->first + 1;
    const size_t size = step.rates->pattern->size;
    const qhi_lanes *elements = VECTORS(step.rates->elements);
    const qhi_entry *entries = step.rates->each_entry;
    for (size_t at = 0; at < step.span; at += step.columns)
        for (size_t row = 0, k = 0, place = at + first; row < size; row++, place += step.span) {
            qhi_lanes sums[MOST_COLUMNS] = {{0}};
            for (size_t end = ends[row]; k < end; k++)
                add_product(elements + entries[k].element * step.columns,
                            step.in + at + entries[k].from * step.span, first, count, leads, sums);
#pragma GCC unroll 8
            for (size_t c = 0; c < count; c++)
                step.out[place + c] =
                    (step.weight * step.start[place + c] + step.older[place + c]) + step.scale * sums[c];
        }
}

QHI_INLINE void sum_series(const qhi_rates *rates, const qhi_series *series, double time, size_t high,
                           size_t low, qhi_batch batch, double *work) {
    const size_t doubles = qhi_batch_doubles(batch), columns = batch.width / QHI_LANES;
    const double scale = time / series->angle;
    if (high == series->order)
        qhi_start_series(series, batch, work);
    for (size_t order = high; order-- > low;) {
        qhi_lanes *older = VECTORS(work + order % 2 * doubles);
        recurrence step = {rates,
                           columns,
                           batch.count * columns,
                           series->weights[order],
                           order > 0 ? 2 * scale : scale,
                           VECTORS(batch.rows),
                           VECTORS(work + (order + 1) % 2 * doubles),
                           older,
                           order > 0 ? older : VECTORS(batch.rows)};
        BY_COLUMNS(recur, step, columns)
    }
}

QHI_PRIVATE_KERNEL(sum_lane_series, sum_series,
                   (const qhi_rates *rates, const qhi_series *series, double time, size_t high, size_t low,
                    qhi_batch batch, double *work),
                   (rates, series, time, high, low, batch, work))

typedef struct {
    const qhi_lanes *propagator, *in;
    qhi_lanes *out;
    size_t size, columns, span;
} product;

QHI_INLINE void multiply(product task, size_t first, size_t count, bool leads) {
    for (size_t at = 0; at < task.span; at += task.columns) {
        const qhi_lanes *element = task.propagator;
        for (size_t to = 0; to < task.size; to++) {
            qhi_lanes sums[MOST_COLUMNS] = {{0}};
            for (size_t from = 0; from < task.size; from++, element += task.columns)
                add_product(element, task.in + at + from * task.span, first, count, leads, sums);
#pragma GCC unroll 8
            for (size_t c = 0; c < count; c++)
                task.out[to * task.span + at + first + c] = sums[c];
        }
    }
}

QHI_INLINE void propagate(const double *propagator, const qhi_batch *batch, size_t times, double *out) {
    const size_t columns = batch->width / QHI_LANES;
    product task = {VECTORS(propagator),   VECTORS(batch->rows), VECTORS(out), batch->size, columns,
                    batch->count * columns};
    for (; times > 0; times--, task.in = task.out, task.out += task.size * task.span)
        BY_COLUMNS(multiply, task, columns)
}

QHI_PRIVATE_KERNEL(propagate_lanes, propagate,
                   (const double *propagator, const qhi_batch *batch, size_t times, double *out),
                   (propagator, batch, times, out))

/* All lanes have one duration, whose row is a plain one. */
QHI_INLINE void add_time_slopes(const qhi_rates *rates, const double *duration, qhi_batch batch) {
    const size_t columns = batch.width / QHI_LANES, span = batch.count * columns;
    const qhi_entry *entries = rates->each_entry;
    qhi_lanes *rows = VECTORS(batch.rows);
    for (size_t row = 0; row < batch.size; row++)
        for (size_t at = 0; at < span; at += columns) {
            qhi_lanes rate = {0};
            for (size_t k = rates->pattern->first[row]; k < rates->pattern->first[row + 1]; k++)
                rate += VECTORS(rates->elements)[entries[k].element * columns] *
                        rows[entries[k].from * span + at];
            for (size_t c = 1; c < columns; c++)
                rows[row * span + at + c] += duration[c] * rate;
        }
}

QHI_PRIVATE_KERNEL(add_lane_time_slopes, add_time_slopes,
                   (const qhi_rates *rates, const double *duration, qhi_batch batch),
                   (rates, duration, batch))

const qhi_kernels QHI_LANE_KERNELS = {set_lane_rates, sum_lane_series, propagate_lanes, add_lane_time_slopes};
