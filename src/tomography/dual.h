/* Least squares on a set of Hermitian operators E_k: the matrix that best gives Tr(E_k A) = f_k is
   A = sum of f_k Dual_k. */
#ifndef QHI_TOMOGRAPHY_DUAL_H
#define QHI_TOMOGRAPHY_DUAL_H

#include "linalg/matrix.h"

/* 512 MiB of doubles: about 5 qubits with six probes each. */
#define QHI_MAX_DUAL_ENTRIES ((size_t)1 << 26)
enum { QHI_MAX_DUAL_DIMENSION = 32 };

typedef qhi_status qhi_operator_source(qhi_context *context, const void *set, size_t k, qhi_matrix into);

qhi_status qhi_check_dual_size(qhi_context *context, size_t dimension, size_t count);

/* Column k of the d^2 x count `duals` gets the term coefficients of Dual_k. They mean something only if the
   rank is d^2. */
qhi_status qhi_duals(qhi_context *context, size_t dimension, size_t count, qhi_operator_source *source,
                     const void *set, double *duals, size_t *rank);

/* The sum of Tr(Dual_k^2), by which the regression amplifies noise. */
double qhi_duals_gain(size_t dimension, size_t count, const double *duals);

#endif
