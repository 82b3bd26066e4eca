/* A Hermitian d x d matrix as d^2 real coefficients. Term 0 is the identity.
   For d = 2^n, term k is the Pauli word whose letters are k's base-4 digits (I X Y Z, the last fastest).
   Otherwise the terms are the Gell-Mann matrices, Tr(T^2) = 2: for k = 1, 2, ... they run Xj_k and Yj_k for
   each j < k, then Zk. */
#ifndef QHI_LINALG_TERMS_H
#define QHI_LINALG_TERMS_H

#include "linalg/matrix.h"

#include <stdint.h>

enum { QHI_TERM_NAME_SIZE = 48 };

/* n if dimension is 2^n, else 0. */
static inline size_t qhi_qubits_of(size_t dimension) {
    return dimension > 1 && (dimension & (dimension - 1)) == 0 ? (size_t)__builtin_ctzll(dimension) : 0;
}

/* Both take O(d^2 log d). The first reads the Hermitian part of h. */
void qhi_terms_from_matrix(qhi_matrix h, double *coefficients);
qhi_status qhi_terms_to_matrix(qhi_context *context, const double *coefficients, qhi_matrix h);

/* Tr(T^2) of a term. */
double qhi_term_weight(size_t dimension, size_t term);

void qhi_term_name(size_t dimension, size_t term, char name[QHI_TERM_NAME_SIZE]);
bool qhi_term_find(size_t dimension, const char *name, size_t length, size_t *term);

/* A Hermitian matrix is held by the real M = Re + Im. With R = iY, which is real, a word with k letters Y
   adds to M its sign, the Re + Im of (-i)^k, times the same word in I X R Z. So real butterflies, one pass a
   qubit, turn signed coefficients into M, with entry (i, j) at 2 qhi_spread_bits(i) + qhi_spread_bits(j). */
static inline double qhi_word_sign(uint64_t word) {
    return (__builtin_popcountll(word >> 1 & ~word & 0x5555555555555555U) + 1) & 2 ? -1 : 1;
}

static inline size_t qhi_spread_bits(size_t bits) {
    uint64_t x = bits;
    x = (x | x << 16) & 0x0000ffff0000ffffU;
    x = (x | x << 8) & 0x00ff00ff00ff00ffU;
    x = (x | x << 4) & 0x0f0f0f0f0f0f0f0fU;
    x = (x | x << 2) & 0x3333333333333333U;
    return (size_t)((x | x << 1) & 0x5555555555555555U);
}

#endif
