/* The multiplicative algorithm: each circuit's share grows with the root of the variance that one more unit
   of cost would remove there. At the optimum that gain is the same wherever shots go. */
#include "likelihood/design.h"

#include "likelihood/covariance.h"
#include "linalg/real.h"

#include <math.h>
#include <string.h>

enum { MOST_ROUNDS = 200 };

/* A round that lowers the variance by less than this part is the last. */
static const double ENOUGH = 5e-4;

/* A circuit whose own shots fall below this part of an even share loses them, and costs later rounds nothing.
 */
static const double FADED = 0.02;

typedef struct {
    const qhi_design *design;
    double *floors; /* for each guess, the information that does not depend on the shares */
    double *rows, *products, *information, *leading;
    size_t *owners; /* each row's circuit */
} sharing;

/* Puts the rows of the circuits that have shots, times the root of those, side by side. Returns how many. */
static size_t gather_rows(const sharing *s, size_t guess, const double *shots) {
    const qhi_design *design = s->design;
    size_t n = design->size, length = 0;
    for (size_t c = 0; c < design->circuits; c++)
        for (size_t m = 0; shots[c] > 0 && m < design->outcomes; m++) {
            const double *row =
                design->jacobians + ((guess * design->circuits + c) * design->outcomes + m) * n;
            double root = sqrt(shots[c]);
            size_t zeros = 0;
            while (zeros < n && row[zeros] == 0)
                zeros++;
            if (zeros == n) /* an outcome that this setting lacks */
                continue;
            for (size_t k = 0; k < n; k++)
                s->rows[length * n + k] = root * row[k];
            s->owners[length++] = c;
        }
    return length;
}

/* Fills `leading` with each target's covariance with every unknown, and adds one guess's share of its
 * variance. */
static void project(const sharing *s, const double *covariance, double *variances) {
    const qhi_design *design = s->design;
    size_t n = design->size, targets = design->targets;
    for (size_t target = 0; target < targets; target++) {
        const double *slopes = design->directions ? design->directions + n * target : NULL;
        double variance = slopes ? 0 : covariance[target * (n + 1)];
        for (size_t k = 0; k < n; k++) {
            double shared = slopes ? qhi_dot(n, slopes, covariance + n * k) : covariance[n * k + target];
            s->leading[targets * k + target] = shared;
            variance += slopes ? slopes[k] * shared : 0;
        }
        variances[target] += variance / (double)design->guesses;
    }
}

/* Adds one guess's share of the variances, and of each circuit's gain a shot. */
static qhi_status weigh_guess(qhi_context *context, const sharing *s, size_t guess, const double *shots,
                              double *variances, double *gains) {
    const qhi_design *design = s->design;
    size_t n = design->size, targets = design->targets, length = gather_rows(s, guess, shots);
    const qhi_block *mark = context->newest;
    qhi_covariance covariance;
    memcpy(s->information, s->floors + guess * n * n, n * n * sizeof(double));
    qhi_add_outer(n, length, s->rows, s->information);
    QHI_TRY(
        qhi_invert_information(context, n, design->terms, NULL, s->information, design->held, &covariance));
    project(s, covariance.matrix, variances);
    qhi_real_multiply(targets, n, length, s->leading, s->rows, s->products);
    for (size_t row = 0; row < length; row++) {
        const double *products = s->products + row * targets;
        double gain = 0;
        for (size_t target = 0; target < targets; target++)
            gain += design->weights[target] * products[target] * products[target];
        gains[s->owners[row]] += gain / shots[s->owners[row]];
    }
    qhi_release(context, mark);
    return QHI_OK;
}

static qhi_status weigh(qhi_context *context, const sharing *s, const double *shots, double *variances,
                        double *gains) {
    memset(variances, 0, s->design->targets * sizeof *variances);
    memset(gains, 0, s->design->circuits * sizeof *gains);
    for (size_t guess = 0; guess < s->design->guesses; guess++)
        QHI_TRY(weigh_guess(context, s, guess, shots, variances, gains));
    return QHI_OK;
}

static qhi_status new_sharing(qhi_context *context, const qhi_design *design, const double *floor_shots,
                              sharing *s) {
    size_t n = design->size, cells = design->circuits * design->outcomes;
    s->design = design;
    QHI_NEW(context, s->floors, design->guesses * n * n);
    QHI_NEW(context, s->rows, n * cells);
    QHI_NEW(context, s->products, design->targets * cells);
    QHI_NEW(context, s->information, n * n);
    QHI_NEW(context, s->leading, design->targets * n);
    QHI_NEW(context, s->owners, cells);
    memcpy(s->floors, design->in_hand, design->guesses * n * n * sizeof(double));
    for (size_t guess = 0; guess < design->guesses; guess++)
        qhi_add_outer(n, gather_rows(s, guess, floor_shots), s->rows, s->floors + guess * n * n);
    return QHI_OK;
}

qhi_status qhi_share_shots(qhi_context *context, const qhi_design *design, double *shots, double *variances,
                           double *even_variances) {
    size_t count = design->circuits;
    double *gains, *chosen, *next, all_once = 0, free_share = 1 - design->even_share;
    sharing s;
    QHI_NEW(context, gains, count);
    QHI_NEW(context, chosen, count);
    QHI_NEW(context, next, count);
    for (size_t c = 0; c < count; c++)
        all_once += design->costs[c];
    double even = design->budget / all_once;
    for (size_t c = 0; c < count; c++) {
        shots[c] = design->even_share * even;
        chosen[c] = free_share * even;
    }
    QHI_TRY(new_sharing(context, design, shots, &s));
    QHI_TRY(weigh(context, &s, chosen, even_variances, gains));
    memcpy(variances, even_variances, design->targets * sizeof *variances);
    for (int round = 0; round < MOST_ROUNDS; round++) {
        double before = qhi_dot(design->targets, design->weights, variances);
        for (size_t c = 0; c < count; c++)
            next[c] = chosen[c] < FADED * even ? 0 : chosen[c] * sqrt(gains[c] / design->costs[c]);
        double spent = qhi_dot(count, next, design->costs);
        if (!(spent > 0))
            break;
        for (size_t c = 0; c < count; c++)
            chosen[c] = next[c] * free_share * design->budget / spent;
        QHI_TRY(weigh(context, &s, chosen, variances, gains));
        if (fabs(before - qhi_dot(design->targets, design->weights, variances)) < ENOUGH * before)
            break;
    }
    for (size_t c = 0; c < count; c++)
        shots[c] += chosen[c];
    return QHI_OK;
}
