#include "device/evolve_kernel.h"

enum { MAX_ORDER = 80, TOGETHER = 4 };

/* A series ends when no term, of a value or of a derivative, is larger. */
static const double NEGLIGIBLE = 1e-13;

/* `count` vectors of one row of G in, kept in registers. */
QHI_INLINE void multiply_part(const qhi_rates *rates, size_t row, size_t vectors, size_t count, double scale,
                              const qhi_lanes *in, qhi_lanes *out) {
    const qhi_pattern *pattern = rates->pattern;
    qhi_lanes sums[TOGETHER] = {{0}};
    for (size_t k = pattern->first[row]; k < pattern->first[row + 1]; k++)
        for (size_t v = 0; v < count; v++)
            sums[v] += rates->entries[k] * in[pattern->froms[k] * vectors + v];
    for (size_t v = 0; v < count; v++)
        out[row * vectors + v] = scale * sums[v];
}

QHI_INLINE void multiply_columns(const qhi_rates *rates, size_t size, size_t vectors, size_t count,
                                 double scale, const qhi_lanes *in, qhi_lanes *out) {
    for (size_t row = 0; row < size; row++)
        multiply_part(rates, row, vectors, count, scale, in, out);
}

/* out = scale G in, and by the product rule each column gains its own part of G times the values. */
QHI_INLINE void multiply(const qhi_rates *rates, qhi_batch batch, double scale, const double *in,
                         double *out) {
    size_t span = batch.count * batch.width, vectors = span / QHI_LANES, v = 0;
    for (; v + TOGETHER <= vectors; v += TOGETHER)
        multiply_columns(rates, batch.size, vectors, TOGETHER, scale, (const qhi_lanes *)in + v,
                         (qhi_lanes *)out + v);
    if (vectors - v == 3)
        multiply_columns(rates, batch.size, vectors, 3, scale, (const qhi_lanes *)in + v,
                         (qhi_lanes *)out + v);
    else if (vectors - v == 2)
        multiply_columns(rates, batch.size, vectors, 2, scale, (const qhi_lanes *)in + v,
                         (qhi_lanes *)out + v);
    else if (vectors - v == 1)
        multiply_columns(rates, batch.size, vectors, 1, scale, (const qhi_lanes *)in + v,
                         (qhi_lanes *)out + v);
    for (const qhi_slope *slope = rates->slopes; slope < rates->slopes + rates->slope_count; slope++)
        for (size_t at = 0; at < span; at += batch.width) {
            double factor = scale * slope->factor, *column = out + at + slope->column;
            for (const qhi_edge *edge = slope->first; edge < slope->end; edge++)
                column[edge->to * span] += factor * edge->weight * in[edge->from * span + at];
        }
}

/* Returns the sum of the term's squares. */
QHI_INLINE double add_term(size_t vectors, const qhi_lanes *term, qhi_lanes *sum) {
    qhi_lanes squares[2] = {{0}, {0}};
    size_t v = 0;
    for (; v + 2 <= vectors; v += 2)
        for (size_t k = 0; k < 2; k++) {
            sum[v + k] += term[v + k];
            squares[k] += term[v + k] * term[v + k];
        }
    if (v < vectors) {
        sum[v] += term[v];
        squares[0] += term[v] * term[v];
    }
    return qhi_lanes_sum(squares[0] + squares[1]);
}

QHI_INLINE void taylor_step(const qhi_rates *rates, double time, qhi_batch batch, double *work,
                            size_t *terms) {
    size_t doubles = qhi_batch_doubles(batch), order = 1;
    for (const double *term = batch.rows; order < MAX_ORDER; order++) {
        double *next = work + order % 2 * doubles;
        multiply(rates, batch, time / (double)order, term, next);
        term = next;
        if (add_term(doubles / QHI_LANES, (const qhi_lanes *)term, (qhi_lanes *)batch.rows) <
            NEGLIGIBLE * NEGLIGIBLE)
            break;
    }
    *terms += order;
}

QHI_KERNEL(qhi_taylor_step, taylor_step,
           (const qhi_rates *rates, double time, qhi_batch batch, double *work, size_t *terms),
           (rates, time, batch, work, terms))

/* d(U s) = U ds + dU s, for `count` vectors of one row from `first` on. Column 0 gets its value twice. */
QHI_INLINE void propagate_part(const double *line, qhi_batch batch, const double *in, size_t first,
                               size_t count, double *out) {
    qhi_lanes by_state[TOGETHER] = {{0}}, by_propagator[TOGETHER] = {{0}};
    for (size_t from = 0; from < batch.size; from++, line += batch.width, in += batch.count * batch.width)
        for (size_t v = 0; v < count; v++) {
            by_state[v] += line[0] * QHI_LANES_AT(in + first + v * QHI_LANES);
            by_propagator[v] += in[0] * QHI_LANES_AT(line + first + v * QHI_LANES);
        }
    if (first == 0)
        by_propagator[0] *= (qhi_lanes){0, 1, 1, 1};
    for (size_t v = 0; v < count; v++)
        QHI_LANES_AT(out + first + v * QHI_LANES) = by_state[v] + by_propagator[v];
}

QHI_INLINE void propagate_columns(const double *propagator, qhi_batch batch, size_t first, size_t count,
                                  double *out) {
    for (size_t to = 0; to < batch.size; to++, propagator += batch.size * batch.width)
        for (size_t state = 0; state < batch.count; state++, out += batch.width)
            propagate_part(propagator, batch, batch.rows + state * batch.width, first, count, out);
}

QHI_INLINE void propagate(const double *propagator, qhi_batch batch, double *out) {
    size_t first = 0;
    for (; first + (size_t)TOGETHER * QHI_LANES <= batch.width; first += (size_t)TOGETHER * QHI_LANES)
        propagate_columns(propagator, batch, first, TOGETHER, out);
    size_t left = (batch.width - first) / QHI_LANES;
    if (left == 3)
        propagate_columns(propagator, batch, first, 3, out);
    else if (left == 2)
        propagate_columns(propagator, batch, first, 2, out);
    else if (left == 1)
        propagate_columns(propagator, batch, first, 1, out);
}

QHI_KERNEL(qhi_propagate, propagate, (const double *propagator, qhi_batch batch, double *out),
           (propagator, batch, out))

/* The derivative by the time is G times the state. Only derivatives change, so it works in place. */
QHI_INLINE void add_time_slopes(const qhi_rates *rates, const double *duration, qhi_batch batch) {
    const qhi_pattern *pattern = rates->pattern;
    size_t span = batch.count * batch.width;
    for (size_t row = 0; row < batch.size; row++)
        for (size_t at = 0; at < span; at += batch.width) {
            double rate = 0, *out = batch.rows + row * span + at;
            for (size_t k = pattern->first[row]; k < pattern->first[row + 1]; k++)
                rate += rates->entries[k] * batch.rows[pattern->froms[k] * span + at];
            qhi_lanes factor = {0, rate, rate, rate};
            for (size_t k = 0; k < batch.width; k += QHI_LANES, factor = qhi_splat(rate))
                QHI_LANES_AT(out + k) += factor * QHI_LANES_AT(duration + k);
        }
}

QHI_KERNEL(qhi_add_time_slopes, add_time_slopes,
           (const qhi_rates *rates, const double *duration, qhi_batch batch), (rates, duration, batch))
