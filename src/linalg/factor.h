/* The LAPACK factorisations. Each checks that its input is finite, leaves the input as it was, fills outputs
   that the caller has shaped, and releases its scratch memory. */
#ifndef QHI_LINALG_FACTOR_H
#define QHI_LINALG_FACTOR_H

#include "linalg/matrix.h"

/* a = vectors diag(values) vectors^dagger, values ascending. Reads the lower triangle. */
qhi_status qhi_eigh(qhi_context *context, qhi_matrix a, double *values, qhi_matrix vectors);

/* The same for a real symmetric n x n array, column by column. */
qhi_status qhi_eigh_real(qhi_context *context, size_t n, const double *a, double *values, double *vectors);

/* a = u diag(values) v_dagger, thin, values descending. */
qhi_status qhi_svd(qhi_context *context, qhi_matrix a, qhi_matrix u, double *values, qhi_matrix v_dagger);

/* a = q t q^dagger with t upper triangular. */
qhi_status qhi_schur(qhi_context *context, qhi_matrix a, qhi_matrix q, qhi_matrix t);

/* u = exp(-i h time) for Hermitian h. */
qhi_status qhi_propagator(qhi_context *context, qhi_matrix h, double time, qhi_matrix u);

#endif
