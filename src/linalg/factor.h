/* The complex LAPACK factorisations. Each checks that its input is finite, leaves the input as it was, fills
   outputs that the caller has shaped, and releases its scratch memory. */
#ifndef QHI_LINALG_FACTOR_H
#define QHI_LINALG_FACTOR_H

#include "linalg/matrix.h"

/* a = vectors diag(values) vectors^dagger, values ascending. Reads the lower triangle. */
qhi_status qhi_eigh(qhi_context *context, qhi_matrix a, double *values, qhi_matrix vectors);

/* a = u diag(values) v_dagger, thin, values descending. */
qhi_status qhi_svd(qhi_context *context, qhi_matrix a, qhi_matrix u, double *values, qhi_matrix v_dagger);

/* a = q t q^dagger with t upper triangular. */
qhi_status qhi_schur(qhi_context *context, qhi_matrix a, qhi_matrix q, qhi_matrix t);

/* u = exp(-i h time) for Hermitian h. */
qhi_status qhi_propagator(qhi_context *context, qhi_matrix h, double time, qhi_matrix u);

/* In H's eigenbasis, dU is dH times these factors, entry by entry:
   -it exp(-it(a + b)/2) sinc(t(a - b)/2) for levels a and b. */
qhi_status qhi_propagator_slopes(qhi_context *context, const double *levels, double time, qhi_matrix slopes);

/* Turns LAPACK's `info` into a status. */
qhi_status qhi_lapack_status(qhi_context *context, const char *routine, long info);

#endif
