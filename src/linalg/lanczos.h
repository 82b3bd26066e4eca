/* The largest algebraic eigenvalue of a Hermitian operator, and its eigenvector. */
#ifndef QHI_LINALG_LANCZOS_H
#define QHI_LINALG_LANCZOS_H

#include "linalg/matrix.h"

typedef struct {
    size_t size;
    void (*apply)(void *self, const qhi_complex *x, qhi_complex *y);
    void *self;
} qhi_hermitian_operator;

/* Stops when the residual is below `tolerance` times the operator's norm. If `avoid`, a unit eigenvector, is
   not NULL, the search is among the vectors orthogonal to it. */
qhi_status qhi_lanczos(qhi_context *context, const qhi_hermitian_operator *a, const qhi_complex *avoid,
                       double tolerance, double *value, qhi_complex *vector);

#endif
