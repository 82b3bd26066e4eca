/* A sparse operator on the whole system, made from a sum of products of matrices on its sites. */
#ifndef QHI_DEVICE_OPERATOR_H
#define QHI_DEVICE_OPERATOR_H

#include "linalg/matrix.h"

#include <stdint.h>

enum { QHI_MAX_KET_DIMENSION = 1 << 14, QHI_MAX_DENSITY_DIMENSION = 128 };

typedef struct {
    size_t dimension;
    uint32_t *first; /* of each column's entries, and past the last */
    uint32_t *rows;
    qhi_complex *values;
    double spread; /* Gershgorin's bound on the largest level less the smallest, if it is Hermitian */
} qhi_operator;

/* It acts on the digit (index / stride) mod its size of a basis state's index. */
typedef struct {
    qhi_matrix matrix;
    size_t stride;
} qhi_factor;

typedef struct {
    double weight;
    size_t length;
    const qhi_factor *factors;
} qhi_product;

qhi_status qhi_operator_new(qhi_context *context, size_t dimension, size_t count, const qhi_product *products,
                            qhi_operator *made);

#endif
