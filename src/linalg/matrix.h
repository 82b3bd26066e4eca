/* Dense complex matrices, column by column. A qhi_matrix is a view: it owns nothing and is passed by value.
 */
#ifndef QHI_LINALG_MATRIX_H
#define QHI_LINALG_MATRIX_H

#include "base/context.h"

#include <complex.h>

#define QHI_PI 3.14159265358979323846

/* 4 GiB: the process matrix of seven qubits. */
#define QHI_MAX_MATRIX_ENTRIES ((size_t)1 << 28)

typedef double complex qhi_complex;

typedef struct {
    size_t rows, cols;
    qhi_complex *data; /* entry (i, j) is data[i + rows * j] */
} qhi_matrix;

typedef enum { QHI_PLAIN, QHI_TRANSPOSE, QHI_DAGGER } qhi_operation;

/* A matrix of zeros in scratch memory. */
qhi_status qhi_matrix_new(qhi_context *context, size_t rows, size_t cols, qhi_matrix *matrix);

/* product = op_a(a) op_b(b). The product shares no memory with a or b. */
void qhi_multiply(qhi_operation op_a, qhi_matrix a, qhi_operation op_b, qhi_matrix b, qhi_matrix product);

#endif
