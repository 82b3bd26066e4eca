/* The likelihood is climbed by accelerated projected gradients (Shang, Zhang and Ng, Phys. Rev. A 95,
   062336). Its gradient R = sum of (count / p) effect, over the shots, also bounds what is left to gain: no
   state is likelier by more than shots (largest eigenvalue of R - 1). */
#include "tomography/state.h"

#include "linalg/factor.h"
#include "tomography/dual.h"
#include "tomography/projection.h"

#include <math.h>

enum { MAX_STEPS = 100000, STEPS_BETWEEN_TESTS = 10 };

qhi_status qhi_project_state(qhi_context *context, qhi_matrix state) {
    const qhi_block *mark = context->newest;
    qhi_matrix vectors, work;
    double *values;
    QHI_NEW(context, values, state.rows);
    QHI_TRY(qhi_matrix_new(context, state.rows, state.rows, &vectors));
    QHI_TRY(qhi_matrix_new(context, state.rows, state.rows, &work));
    QHI_TRY(qhi_eigh(context, state, values, vectors));
    double shift = qhi_simplex_shift(state.rows, values, 1);
    for (size_t k = 0; k < state.rows; k++)
        values[k] = fmax(0, values[k] - shift);
    qhi_compose(vectors, values, work, state);
    qhi_release(context, mark);
    return QHI_OK;
}

typedef struct {
    qhi_matrix effects; /* a column for each outcome that was seen */
    double *shares, shots, *values;
    qhi_matrix ahead, next, slope, next_slope, move;
} climb;

static qhi_status gather(qhi_context *context, const qhi_counts *counts, size_t first, size_t end, climb *c) {
    size_t d = counts->measure->dimension, most = (end - first) * counts->outcomes;
    double *cells;
    QHI_TRY(qhi_check_dual_size(context, d, most));
    QHI_TRY(qhi_matrix_new(context, d * d, most, &c->effects));
    QHI_NEW(context, c->shares, most);
    QHI_NEW(context, cells, counts->outcomes);
    c->effects.cols = 0;
    for (size_t at = first; at < end; at++)
        c->shots += counts->circuits[at].shots;
    for (size_t at = first; at < end; at++) {
        qhi_counts_read(counts, at, cells);
        for (size_t m = 0; m < counts->outcomes; m++)
            if (cells[m] > 1e-14 * c->shots) {
                qhi_matrix effect = {d, d, c->effects.data + d * d * c->effects.cols};
                QHI_TRY(qhi_effect(context, counts->measure, counts->circuits[at].setting, m, effect));
                c->shares[c->effects.cols++] = cells[m] / c->shots;
            }
    }
    return QHI_OK;
}

/* False where an outcome that was seen would be impossible. */
static bool find_slope(const climb *c, qhi_matrix state, qhi_matrix slope) {
    qhi_matrix_zero(slope);
    for (size_t k = 0; k < c->effects.cols; k++) {
        qhi_matrix effect = qhi_columns(c->effects, k, 1);
        double p = creal(qhi_inner(effect, state));
        if (!(p > 0))
            return false;
        qhi_add_scaled(c->shares[k] / p, effect, slope);
    }
    return true;
}

/* Shortens the step until the curvature along it allows it. Slopes tell that long after the likelihood's own
   differences have drowned in rounding. */
static qhi_status step_from_ahead(qhi_context *context, climb *c, double *length) {
    for (*length *= 1.2; *length > 1e-300; *length /= 2) {
        qhi_matrix_copy(c->ahead, c->next);
        qhi_add_scaled(*length, c->slope, c->next);
        QHI_TRY(qhi_project_state(context, c->next));
        qhi_matrix_copy(c->next, c->move);
        qhi_add_scaled(-1, c->ahead, c->move);
        if (find_slope(c, c->next, c->next_slope) &&
            *length * creal(qhi_inner(c->move, c->slope) - qhi_inner(c->move, c->next_slope)) <=
                creal(qhi_inner(c->move, c->move)))
            return QHI_OK;
    }
    return QHI_FAIL(context, QHI_NOT_CONVERGED, "the likelihood of a state could not be climbed");
}

qhi_status qhi_likeliest_state(qhi_context *context, const qhi_counts *counts, size_t first, size_t end,
                               qhi_matrix state) {
    size_t d = state.rows;
    climb c = {0};
    qhi_matrix *all[] = {&c.ahead, &c.next, &c.slope, &c.next_slope, &c.move};
    for (size_t k = 0; k < sizeof all / sizeof(qhi_matrix *); k++)
        QHI_TRY(qhi_matrix_new(context, d, d, all[k]));
    QHI_NEW(context, c.values, d);
    QHI_TRY(gather(context, counts, first, end, &c));
    double length = 0.1, momentum = 0, goal = fmax(counts->exact ? 0 : 1e-3 / c.shots, 1e-9);
    for (size_t k = 0; k < d * d && !counts->exact; k++)
        state.data[k] = 0.99 * state.data[k] + (k % (d + 1) == 0 ? 0.01 / (double)d : 0);
    qhi_matrix_copy(state, c.ahead);
    for (int step = 0; step < MAX_STEPS; step++) {
        if (!find_slope(&c, c.ahead, c.slope)) {
            momentum = 0;
            qhi_matrix_copy(state, c.ahead);
            find_slope(&c, c.ahead, c.slope);
        }
        QHI_TRY(step_from_ahead(context, &c, &length));
        qhi_add_scaled(-1, c.next, state); /* now the way back */
        momentum = creal(qhi_inner(c.move, state)) > 0 ? 0 : momentum + 1;
        qhi_matrix_copy(c.next, c.ahead);
        qhi_add_scaled(-momentum / (momentum + 3), state, c.ahead);
        qhi_matrix_copy(c.next, state);
        if (step % STEPS_BETWEEN_TESTS == 0) {
            QHI_TRY(qhi_eigh(context, c.next_slope, c.values, c.move));
            if (c.values[d - 1] - 1 <= goal)
                return QHI_OK;
        }
    }
    return QHI_FAIL(context, QHI_NOT_CONVERGED, "the likelihood of a state did not converge");
}
