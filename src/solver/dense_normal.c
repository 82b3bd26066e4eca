#include "solver/dense_normal.h"

#include "linalg/real.h"

#include <string.h>

static void diagonal(const qhi_normal *base, double *diagonal) {
    const qhi_dense_normal *self = (const qhi_dense_normal *)base;
    for (size_t k = 0; k < self->size; k++)
        diagonal[k] = self->matrix[k + self->size * k];
}

static void multiply(const qhi_normal *base, const double *vector, double *product) {
    const qhi_dense_normal *self = (const qhi_dense_normal *)base;
    size_t n = self->size;
    memset(product, 0, n * sizeof *product);
    for (size_t j = 0; j < n; j++) {
        const double *column = self->matrix + n * j;
        double sum = column[j] * vector[j];
        for (size_t i = j + 1; i < n; i++) {
            product[i] += column[i] * vector[j];
            sum += column[i] * vector[i];
        }
        product[j] += sum;
    }
}

static bool solve(qhi_normal *base, const double *scales, const double *ridges, double *right) {
    const qhi_dense_normal *self = (const qhi_dense_normal *)base;
    size_t n = self->size;
    for (size_t j = 0; j < n; j++) {
        for (size_t i = j; i < n; i++)
            self->factor[i + n * j] = self->matrix[i + n * j] * scales[j] * scales[i];
        self->factor[j + n * j] += ridges[j];
    }
    if (!qhi_cholesky(n, self->factor))
        return false;
    qhi_cholesky_solve(n, self->factor, right);
    return true;
}

qhi_dense_normal qhi_dense_normal_over(size_t size, double *matrix, double *factor) {
    return (qhi_dense_normal){{diagonal, multiply, solve}, size, matrix, factor};
}
