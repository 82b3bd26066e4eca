#include "tomography/dual.h"

#include "linalg/real.h"
#include "linalg/terms.h"

#include <math.h>

qhi_status qhi_check_dual_size(qhi_context *context, size_t dimension, size_t count) {
    if (dimension > QHI_MAX_DUAL_DIMENSION || count > QHI_MAX_DUAL_ENTRIES / (dimension * dimension))
        return QHI_FAIL(context, QHI_TOO_LARGE,
                        "regression on %zu operators of dimension %zu with no product structure is past the "
                        "limit of dimension %d and 2^26 entries",
                        count, dimension, QHI_MAX_DUAL_DIMENSION);
    return QHI_OK;
}

/* Mutually unbiased bases, SICs and their tensor products have a diagonal Gram matrix over the terms, so that
   each coefficient is a plain weighted sum. */
static qhi_status closed_form(qhi_context *context, size_t count, size_t terms, const double *design,
                              double *duals, bool *found) {
    double *gram;
    QHI_NEW_ZEROS(context, gram, terms * terms);
    qhi_add_gram(count, terms, design, count, gram);
    *found = true;
    for (size_t j = 0; j < terms; j++) {
        *found &= gram[j + terms * j] > 1e-6 * gram[0];
        for (size_t i = j + 1; i < terms; i++)
            *found &= fabs(gram[i + terms * j]) <= 1e-13 * gram[i + terms * i];
    }
    for (size_t k = 0; k < count && *found; k++)
        for (size_t t = 0; t < terms; t++)
            duals[t + terms * k] = design[k + count * t] / gram[t + terms * t];
    return QHI_OK;
}

qhi_status qhi_duals(qhi_context *context, size_t dimension, size_t count, qhi_operator_source *source,
                     const void *set, double *duals, size_t *rank) {
    const qhi_block *mark = context->newest;
    size_t terms = dimension * dimension;
    qhi_matrix element;
    double *design, *coefficients; /* design[k][t] = Tr(E_k T_t) */
    bool found;
    QHI_TRY(qhi_matrix_new(context, dimension, dimension, &element));
    QHI_NEW_ZEROS(context, design, (count + 1) * (terms + 1));
    QHI_NEW(context, coefficients, terms);
    for (size_t k = 0; k < count; k++) {
        QHI_TRY(source(context, set, k, element));
        qhi_terms_from_matrix(element, coefficients);
        for (size_t t = 0; t < terms; t++)
            design[k + count * t] = coefficients[t] * qhi_term_weight(dimension, t);
    }
    *rank = terms;
    QHI_TRY(closed_form(context, count, terms, design, duals, &found));
    if (!found)
        QHI_TRY(qhi_pseudo_inverse(context, count, terms, design, duals, rank));
    qhi_release(context, mark);
    return QHI_OK;
}

double qhi_duals_gain(size_t dimension, size_t count, const double *duals) {
    size_t terms = dimension * dimension;
    double gain = 0;
    for (size_t k = 0; k < count * terms; k++)
        gain += duals[k] * duals[k] * qhi_term_weight(dimension, k % terms);
    return gain;
}
