/* A Hermitian d x d matrix as d^2 real coefficients. Term 0 is the identity.
   For d = 2^n, term k is the Pauli word whose letters are k's base-4 digits (I X Y Z, the last fastest).
   Otherwise the terms are the Gell-Mann matrices, Tr(T^2) = 2, named Xj_k, Yj_k (j < k) and Zk (k >= 1). */
#ifndef QHI_LINALG_TERMS_H
#define QHI_LINALG_TERMS_H

#include "linalg/matrix.h"

enum { QHI_TERM_NAME_SIZE = 32 };

/* n if dimension is 2^n, else 0. */
static inline size_t qhi_qubits_of(size_t dimension) {
    return dimension > 1 && (dimension & (dimension - 1)) == 0 ? (size_t)__builtin_ctzll(dimension) : 0;
}

/* Both take O(d^2 log d). The first reads the Hermitian part of h. */
qhi_status qhi_terms_from_matrix(qhi_context *context, qhi_matrix h, double *coefficients);
qhi_status qhi_terms_to_matrix(qhi_context *context, const double *coefficients, qhi_matrix h);

/* Tr(T^2) of a term. */
double qhi_term_weight(size_t dimension, size_t term);

void qhi_term_name(size_t dimension, size_t term, char name[QHI_TERM_NAME_SIZE]);
bool qhi_term_find(size_t dimension, const char *name, size_t length, size_t *term);

#endif
