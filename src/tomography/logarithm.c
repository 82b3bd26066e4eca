#include "tomography/logarithm.h"

#include "linalg/factor.h"
#include "linalg/terms.h"

#include <math.h>

#define TURN (2 * QHI_PI)

/* Phases that differ by less than this, in radians, count as equal. */
static const double TIE = 1e-9;

/* Level j, times t, is base[j] + offset[j] + a whole number of turns. */
typedef struct {
    size_t d;
    qhi_matrix vectors, work;
    double *base;   /* the reference's level along vector j, or 0 */
    double *offset; /* from -pi to pi */
    double *cost;   /* of the cut that adds a turn to the k smallest offsets */
    size_t *order, *ranking;
} circle;

static void sort_by(const double *keys, size_t count, size_t *order) {
    for (size_t k = 0; k < count; k++) {
        size_t at = k;
        for (; at > 0 && keys[order[at - 1]] > keys[k]; at--)
            order[at] = order[at - 1];
        order[at] = k;
    }
}

/* Where U is degenerate its Schur vectors are arbitrary, so the reference's eigenvectors are taken there. */
static qhi_status align_cluster(qhi_context *context, circle *c, qhi_matrix reference, size_t first,
                                size_t count) {
    const qhi_block *mark = context->newest;
    qhi_matrix span, block, rotation, image = qhi_columns(c->work, 0, count);
    double *values;
    QHI_TRY(qhi_matrix_new(context, c->d, count, &span));
    QHI_TRY(qhi_matrix_new(context, count, count, &block));
    QHI_TRY(qhi_matrix_new(context, count, count, &rotation));
    QHI_NEW(context, values, count);
    for (size_t k = 0; k < count; k++)
        qhi_matrix_copy(qhi_columns(c->vectors, c->order[(first + k) % c->d], 1), qhi_columns(span, k, 1));
    qhi_multiply(QHI_PLAIN, reference, QHI_PLAIN, span, image);
    qhi_multiply(QHI_DAGGER, span, QHI_PLAIN, image, block);
    QHI_TRY(qhi_eigh(context, block, values, rotation));
    qhi_multiply(QHI_PLAIN, span, QHI_PLAIN, rotation, image);
    for (size_t k = 0; k < count; k++) {
        qhi_matrix_copy(qhi_columns(image, k, 1), qhi_columns(c->vectors, c->order[(first + k) % c->d], 1));
        c->base[c->order[(first + k) % c->d]] = values[k];
    }
    qhi_release(context, mark);
    return QHI_OK;
}

/* The gap below the k-th smallest offset. */
static double gap_below(const circle *c, size_t k) {
    k %= c->d;
    return c->offset[c->order[k]] -
           (k == 0 ? c->offset[c->order[c->d - 1]] - TURN : c->offset[c->order[k - 1]]);
}

static qhi_status measure_from_reference(qhi_context *context, circle *c, qhi_matrix reference, double time) {
    size_t start = 0;
    while (gap_below(c, start) < TIE)
        start++;
    for (size_t first = start, count; first < start + c->d; first += count) {
        for (count = 1; gap_below(c, first + count) < TIE;)
            count++;
        QHI_TRY(align_cluster(context, c, reference, first, count));
    }
    for (size_t j = 0; j < c->d; j++) {
        c->base[j] *= time;
        if (!(fabs(c->base[j]) < 1e12))
            return QHI_FAIL(context, QHI_MISUSE, "the reference times the time is past 1e12 radians");
        c->offset[j] = remainder(c->offset[j] - c->base[j], TURN);
    }
    sort_by(c->offset, c->d, c->order);
    return QHI_OK;
}

/* Without a reference a cut costs its spread; with one, its squared distance over a turn, the trace aside. */
static void rank_cuts(circle *c, bool referred) {
    double sum = 0, squares = 0;
    for (size_t j = 0; j < c->d; j++) {
        sum += c->offset[j];
        squares += c->offset[j] * c->offset[j];
    }
    for (size_t k = 0; k < c->d; k++) {
        c->cost[k] = referred ? (squares - sum * sum / (double)c->d) / TURN : TURN - gap_below(c, k);
        squares += TURN * (2 * c->offset[c->order[k]] + TURN);
        sum += TURN;
    }
    sort_by(c->cost, c->d, c->ranking);
}

/* Gives Ht and its levels, in the order of the vectors. */
static void cut(const circle *c, size_t at, double *levels, qhi_matrix h) {
    double mean = 0;
    for (size_t k = 0; k < c->d; k++) {
        size_t j = c->order[k];
        levels[j] = c->base[j] + c->offset[j] + (k < at ? TURN : 0);
        mean += levels[j] / (double)c->d;
    }
    for (size_t j = 0; j < c->d; j++)
        levels[j] -= mean;
    qhi_compose(c->vectors, levels, c->work, h);
}

static bool comes_first(const double *terms, const double *rival, size_t count) {
    for (size_t k = 1; k < count; k++)
        if (fabs(terms[k] - rival[k]) > 1e3 * TIE)
            return terms[k] > rival[k];
    return false;
}

/* Rounding must not choose among tied cuts, or the answer would depend on the LAPACK and the global phase. */
static qhi_status break_ties(qhi_context *context, circle *c, size_t choice, qhi_logarithm *result) {
    size_t count = c->d * c->d;
    double *terms = NULL;
    for (size_t place = 0; place <= choice; place++)
        for (size_t rival = place + 1;
             rival < c->d && c->cost[c->ranking[rival]] - c->cost[c->ranking[place]] < TIE; rival++) {
            size_t pair[] = {c->ranking[place], c->ranking[rival]};
            if (!terms)
                QHI_NEW(context, terms, 2 * count);
            for (size_t k = 0; k < 2; k++) {
                cut(c, pair[k], result->levels, result->h);
                qhi_terms_from_matrix(result->h, terms + k * count);
            }
            bool swap = comes_first(terms + count, terms, count);
            c->ranking[place] = pair[swap];
            c->ranking[rival] = pair[!swap];
        }
    return QHI_OK;
}

qhi_status qhi_schur_log(qhi_context *context, qhi_matrix u, double time, const qhi_matrix *reference,
                         size_t choice, qhi_logarithm *result) {
    const qhi_block *mark = context->newest;
    size_t d = u.rows;
    circle c = {.d = d};
    QHI_TRY(qhi_matrix_new(context, d, d, &c.vectors));
    QHI_TRY(qhi_matrix_new(context, d, d, &c.work));
    QHI_NEW_ZEROS(context, c.base, 3 * d);
    QHI_NEW_ZEROS(context, c.order, 2 * d);
    c.offset = c.base + d;
    c.cost = c.offset + d;
    c.ranking = c.order + d;
    QHI_TRY(qhi_schur(context, u, c.vectors, c.work));
    for (size_t j = 0; j < d; j++)
        c.offset[j] = -carg(c.work.data[j + d * j]);
    sort_by(c.offset, d, c.order);
    if (reference)
        QHI_TRY(measure_from_reference(context, &c, *reference, time));
    rank_cuts(&c, reference != NULL);
    QHI_TRY(break_ties(context, &c, choice, result));
    result->lead = (reference && d > 1 ? c.cost[c.ranking[1]] : QHI_PI) - c.cost[c.ranking[choice]];

    cut(&c, c.ranking[choice], c.base, result->h);
    if (result->u.data)
        qhi_compose_propagator(c.vectors, c.base, 1, c.work, result->u);
    sort_by(c.base, d, c.order);
    for (size_t k = 0; k < d; k++)
        result->levels[k] = c.base[c.order[k]] / time;
    for (size_t k = 0; k < d * d; k++)
        result->h.data[k] /= time;
    qhi_release(context, mark);
    return QHI_OK;
}
