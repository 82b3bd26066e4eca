#include "chip/cone_kernel.h"

#include "base/lanes.h"

#include <stdlib.h>
#include <string.h>

typedef float slope_lanes __attribute__((vector_size(QHI_SLOPE_LANES * sizeof(float)), may_alias));
typedef int32_t slope_bits __attribute__((vector_size(QHI_SLOPE_LANES * sizeof(float))));

/* Of |L| h. Longer steps need fewer terms in all, but lose e^this to rounding, which floats must bear. */
static const double STEP_NORM = 7;

/* A series ends at terms below this share of the cut. */
static const double SERIES_SHARE = 1;

enum { MOST_ORDERS = 100 };

double qhi_cone_steps(const qhi_cone *cone, double time) {
    return ceil(fabs(time) * cone->norm / STEP_NORM);
}

static double tolerance_of(const qhi_cone *cone) {
    double steps = fmax(1, qhi_cone_steps(cone, cone->request.time));
    return SERIES_SHARE * cone->request.cut / steps;
}

void qhi_cone_apply(const qhi_cone *cone, const double *restrict coefficients, double *restrict derivative) {
    for (size_t w = 0; w < cone->word_count; w++)
        derivative[w] = -cone->decay[w] * coefficients[w];
    const qhi_link *links = cone->links;
    for (size_t k = 0, count = cone->link_count; k < count; k++) {
        derivative[links[k].to] += links[k].rate * coefficients[links[k].from];
        derivative[links[k].from] -= links[k].rate * coefficients[links[k].to];
    }
    for (size_t k = cone->most_links - cone->fall_count; k < cone->most_links; k++)
        derivative[links[k].to] += links[k].rate * coefficients[links[k].from];
}

void qhi_cone_start(qhi_cone *cone) {
    memset(cone->coefficients, 0, cone->word_count * sizeof *cone->coefficients);
    cone->coefficients[0] = 1;
}

/* Also leaves the coefficients at a third of the step in `inner`. */
QHI_INLINE void step_body(qhi_cone *cone, double step, double tolerance) {
    size_t words = cone->word_count;
    double *restrict sum = cone->coefficients, *restrict inner = cone->inner, *restrict term = cone->term,
                     *restrict next = cone->next_term, third = 1;
    memcpy(term, sum, words * sizeof *sum);
    memcpy(inner, sum, words * sizeof *sum);
    for (int order = 1; order < MOST_ORDERS; order++) {
        qhi_cone_apply(cone, term, next);
        int64_t large = 0;
        double factor = step / order;
        third /= 3;
        for (size_t w = 0; w < words; w++) {
            term[w] = factor * next[w];
            sum[w] += term[w];
            inner[w] += third * term[w];
            large |= fabs(term[w]) > tolerance;
        }
        if (!large)
            break;
    }
}

QHI_KERNEL(qhi_cone_step, step_body, (qhi_cone * cone, double step, double tolerance),
           (cone, step, tolerance))

void qhi_cone_advance(qhi_cone *cone, double time) {
    size_t steps = (size_t)qhi_cone_steps(cone, time);
    for (size_t k = 0; k < steps; k++)
        qhi_cone_step(cone->avx2, cone, time / (double)steps, tolerance_of(cone));
}

/* By Radau's rule on two nodes. No frequency that a step can hold has zeros at both. */
void qhi_cone_expose(qhi_cone *cone) {
    size_t steps = qhi_max(1, (size_t)qhi_cone_steps(cone, cone->request.time));
    double step = cone->request.time / (double)steps;
    qhi_cone_start(cone);
    memset(cone->exposure, 0, cone->word_count * sizeof *cone->exposure);
    for (size_t k = 0; k < steps; k++) {
        qhi_cone_step(cone->avx2, cone, step, tolerance_of(cone));
        for (size_t w = 0; w < cone->word_count; w++)
            cone->exposure[w] += step * (0.75 * fabs(cone->inner[w]) + 0.25 * fabs(cone->coefficients[w]));
    }
}

static uint32_t lane_of(qhi_cone *cone, uint32_t parameter) {
    if (cone->column_of[parameter] == 0) {
        cone->columns[cone->column_count++] = parameter;
        cone->column_of[parameter] = (uint32_t)cone->column_count;
    }
    return cone->column_of[parameter];
}

/* Until the width is known, only the columns are noted. */
static void add_source(qhi_cone *cone, size_t from, size_t to, uint32_t parameter, double factor) {
    uint32_t lane = lane_of(cone, parameter);
    if (cone->width > 0)
        cone->sources[cone->source_count] =
            (qhi_source){(uint32_t)(from * cone->width), (uint32_t)(to * cone->width + lane), (float)factor};
    cone->source_count++;
}

static void list_sources(qhi_cone *cone) {
    cone->source_count = 0;
    for (size_t k = 0; k < cone->link_count; k++) {
        const qhi_move *move = cone->moves + abs(cone->link_moves[k]) - 1;
        double slope = cone->link_moves[k] > 0 ? move->slope : -move->slope;
        if (move->parameter != QHI_NONE) {
            add_source(cone, cone->links[k].from, cone->links[k].to, move->parameter, slope);
            add_source(cone, cone->links[k].to, cone->links[k].from, move->parameter, -slope);
        }
    }
    for (size_t k = cone->most_links - cone->fall_count; k < cone->most_links; k++) {
        uint32_t parameter = cone->moves[cone->link_moves[k] - 1].parameter;
        if (parameter != QHI_NONE)
            add_source(cone, cone->links[k].from, cone->links[k].to, parameter, 1);
    }
    for (size_t w = 0; w < cone->word_count; w++)
        for (uint64_t rest = cone->words[w].x | cone->words[w].z; rest; rest &= rest - 1) {
            size_t place = (size_t)__builtin_ctzll(rest);
            uint32_t first = qhi_effect_parameter(cone->model, cone->qubits[place], 0);
            bool transverse = cone->words[w].x >> place & 1;
            if (qhi_cone_wants(&cone->request, first + QHI_RELAXATION))
                add_source(cone, w, w, first + QHI_RELAXATION, transverse ? -0.5 : -1);
            if (transverse && qhi_cone_wants(&cone->request, first + QHI_DEPHASING))
                add_source(cone, w, w, first + QHI_DEPHASING, -1);
        }
}

bool qhi_cone_start_slopes(qhi_cone *cone) {
    for (size_t k = 0; k < cone->column_count; k++)
        cone->column_of[cone->columns[k]] = 0;
    cone->column_count = cone->width = 0;
    list_sources(cone);
    cone->width = (cone->column_count / QHI_SLOPE_LANES + 1) * QHI_SLOPE_LANES;
    double work =
        qhi_cone_steps(cone, cone->request.time) * (double)(cone->link_count * cone->width) / QHI_SLOPE_LANES;
    if (work > QHI_CONE_WORK || cone->source_count > QHI_CONE_LINKS ||
        cone->width * cone->word_count > QHI_CONE_CELLS)
        return false;
    list_sources(cone);
    memset(cone->slopes, 0, cone->width * cone->word_count * sizeof *cone->slopes);
    cone->slopes[0] = 1;
    return true;
}

QHI_INLINE void apply_to_slopes(const qhi_cone *cone, const slope_lanes *restrict term,
                                slope_lanes *restrict next) {
    size_t row = cone->width / QHI_SLOPE_LANES;
    for (size_t w = 0; w < cone->word_count; w++)
        for (size_t j = 0; j < row; j++)
            next[w * row + j] = term[w * row + j] * (float)-cone->decay[w];
    for (const qhi_link *link = cone->links, *end = link + cone->link_count; link < end; link++) {
        size_t from = link->from * row, to = link->to * row;
        float rate = (float)link->rate;
        for (size_t j = 0; j < row; j++) {
            next[to + j] += rate * term[from + j];
            next[from + j] -= rate * term[to + j];
        }
    }
    for (size_t k = cone->most_links - cone->fall_count; k < cone->most_links; k++)
        for (size_t j = 0; j < row; j++)
            next[cone->links[k].to * row + j] +=
                (float)cone->links[k].rate * term[cone->links[k].from * row + j];
    for (const qhi_source *source = cone->sources, *end = source + cone->source_count; source < end; source++)
        ((float *)next)[source->to] += source->factor * ((const float *)term)[source->from];
}

QHI_INLINE void advance_slopes_body(qhi_cone *cone, double time) {
    size_t steps = qhi_max(time != 0, (size_t)qhi_cone_steps(cone, time));
    size_t count = cone->word_count * cone->width / QHI_SLOPE_LANES;
    slope_lanes *restrict sum = (slope_lanes *)cone->slopes, *restrict term = (slope_lanes *)cone->slope_term,
                          *restrict next = (slope_lanes *)cone->next_slope_term;
    float tolerance = (float)tolerance_of(cone);
    while (steps > 0) {
        double step = time / (double)steps--;
        time -= step;
        memcpy(term, sum, count * sizeof *sum);
        for (int order = 1; order < MOST_ORDERS; order++) {
            apply_to_slopes(cone, term, next);
            slope_bits large = {0};
            for (size_t j = 0; j < count; j++) {
                term[j] = next[j] * (float)(step / order);
                sum[j] += term[j];
                large |= (term[j] > tolerance) | (term[j] < -tolerance);
            }
            if (!qhi_any((qhi_mask)large))
                break;
        }
    }
}

QHI_KERNEL(qhi_cone_advance_slopes, advance_slopes_body, (qhi_cone * cone, double time), (cone, time))
