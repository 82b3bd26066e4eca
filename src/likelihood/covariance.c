#include "likelihood/covariance.h"

#include "linalg/factor.h"
#include "linalg/real.h"
#include "linalg/terms.h"
#include "solver/objective.h"

#include <math.h>

/* A parameter with more than this share of the null space is undetermined. */
static const double NULL_SHARE = 1e-4;

/* The terms of H share one scale, so that one whose information is only rounding stays small. */
static void find_scales(size_t n, size_t terms, const double *widths, const double *information,
                        const bool *held, double *scales) {
    double largest = 0;
    for (size_t k = 0; k < terms; k++)
        largest = fmax(largest, information[k + n * k]);
    for (size_t k = 0; k < n; k++) {
        double scaling = information[k + n * k];
        if (k < terms)
            scaling = qhi_scaling_information(largest, scaling, widths ? widths[k] : INFINITY);
        scales[k] = held[k] ? 0 : 1 / sqrt(fmax(scaling, 1e-6));
    }
}

/* Spreads the inverse of what is not held over the whole matrix, in place and so from its end. */
static void spread_out(size_t n, size_t count, const size_t *kept, const double *scales, double *inverse) {
    for (size_t j = n, b = count; j-- > 0;) {
        bool has_column = b > 0 && kept[b - 1] == j;
        b -= has_column;
        for (size_t i = n, a = count; i-- > 0;) {
            bool has_entry = has_column && a > 0 && kept[a - 1] == i;
            a -= has_entry;
            inverse[i + n * j] = has_entry ? inverse[a + count * b] * (scales[i] * scales[j]) : 0;
        }
    }
}

qhi_status qhi_invert_information(qhi_context *context, size_t size, size_t terms, const double *widths,
                                  const double *information, const bool *held, qhi_covariance *covariance) {
    size_t n = covariance->size = size, count = 0, *kept;
    double *scales, *inverse, ridge = 1e-15, rank = 0;
    QHI_NEW(context, scales, n);
    QHI_NEW(context, kept, n);
    QHI_NEW(context, inverse, n * n);
    QHI_NEW_ZEROS(context, covariance->undetermined, n);
    find_scales(n, terms, widths, information, held, scales);
    for (size_t k = 0; k < n; k++)
        if (!held[k])
            kept[count++] = k;
    do {
        ridge *= 100;
        if (ridge > 1e-8)
            return QHI_FAIL(context, QHI_NOT_CONVERGED, "the Fisher information is not positive definite");
        for (size_t b = 0; b < count; b++) {
            for (size_t a = b; a < count; a++)
                inverse[a + count * b] =
                    information[kept[a] + n * kept[b]] * scales[kept[a]] * scales[kept[b]];
            inverse[b + count * b] += ridge;
        }
    } while (count > 0 && !qhi_cholesky(count, inverse));
    if (count > 0)
        qhi_cholesky_invert(count, inverse);
    for (size_t b = 0; b < count; b++) {
        /* Times the ridge, a diagonal entry is that parameter's share of the null space. */
        covariance->undetermined[kept[b]] = inverse[b + count * b] * ridge > NULL_SHARE;
        rank += 1 - inverse[b + count * b] * ridge;
    }
    spread_out(n, count, kept, scales, inverse);
    covariance->matrix = inverse;
    covariance->rank = (size_t)fmax(0, round(rank));
    return QHI_OK;
}

qhi_status qhi_level_errors(qhi_context *context, qhi_matrix h, qhi_matrix covariance, double *errors) {
    size_t d = h.rows, count = covariance.rows;
    qhi_matrix vectors, projector, slopes, weighted;
    double *terms;
    QHI_TRY(qhi_matrix_new(context, d, d, &vectors));
    QHI_TRY(qhi_matrix_new(context, d, d, &projector));
    QHI_TRY(qhi_matrix_new(context, count, d, &slopes));
    QHI_TRY(qhi_matrix_new(context, count, d, &weighted));
    QHI_NEW(context, terms, d * d);
    QHI_TRY(qhi_eigh(context, h, errors, vectors));
    for (size_t a = 0; a < d; a++) { /* a level moves by <a|dH|a> */
        qhi_multiply(QHI_PLAIN, qhi_columns(vectors, a, 1), QHI_DAGGER, qhi_columns(vectors, a, 1),
                     projector);
        qhi_terms_from_matrix(projector, terms);
        for (size_t k = 0; k < count; k++) {
            double slope = terms[k + 1] * qhi_term_weight(d, 1);
            slopes.data[k + count * a] += slope;
            if (a + 1 < d)
                slopes.data[k + count * (a + 1)] = -slope;
        }
    }
    qhi_multiply(QHI_PLAIN, covariance, QHI_PLAIN, slopes, weighted);
    for (size_t a = 0; a < d; a++)
        errors[a] = sqrt(fmax(0, creal(qhi_inner(qhi_columns(slopes, a, 1), qhi_columns(weighted, a, 1)))));
    return QHI_OK;
}
