#include "chip/band.h"

#include "linalg/real.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

enum { T = QHI_TILE, AREA = QHI_TILE * QHI_TILE };

qhi_status qhi_band_shape(qhi_context *context, size_t size, const size_t *reach, qhi_band *band) {
    *band = (qhi_band){.size = size, .tiles = (size + T - 1) / T};
    QHI_NEW(context, band->first, band->tiles);
    QHI_NEW_ZEROS(context, band->start, band->tiles + 1);
    for (size_t row = 0; row < band->tiles; row++) {
        band->first[row] = row;
        for (size_t i = row * T; i < qhi_min(size, (row + 1) * T); i++)
            band->first[row] = qhi_min(band->first[row], reach[i] / T);
        band->start[row + 1] = band->start[row] + row + 1 - band->first[row];
    }
    return QHI_OK;
}

void qhi_band_add(const qhi_band *to, double factor, const qhi_band *from) {
    for (size_t row = 0; row < from->tiles; row++) {
        const double *source = qhi_band_tile(from, row, from->first[row]);
        double *target = qhi_band_tile(to, row, from->first[row]);
        for (size_t k = 0; k < (row + 1 - from->first[row]) * AREA; k++)
            target[k] += factor * source[k];
    }
}

void qhi_band_scale(const qhi_band *to, const double *scales, const qhi_band *from) {
    for (size_t row = 0; row < from->tiles; row++) {
        const double *source = qhi_band_tile(from, row, from->first[row]);
        double *target = qhi_band_tile(to, row, from->first[row]);
        for (size_t j = from->first[row] * T; j < (row + 1) * T; j++, source += T, target += T)
            for (size_t i = 0; i < T; i++)
                target[i] = scales[row * T + i] * source[i] * scales[j];
    }
}

void qhi_band_multiply(const qhi_band *band, const double *x, double *product) {
    for (size_t row = 0; row < band->tiles; row++) {
        size_t first = band->first[row];
        const double *left = qhi_band_tile(band, row, first);
        blasint width = (blasint)((row - first) * T);
        cblas_dsymv(CblasColMajor, CblasLower, T, 1, qhi_band_tile(band, row, row), T, x + row * T, 1, 0,
                    product + row * T, 1);
        cblas_dgemv(CblasColMajor, CblasNoTrans, T, width, 1, left, T, x + first * T, 1, 1, product + row * T,
                    1);
        cblas_dgemv(CblasColMajor, CblasTrans, T, width, 1, left, T, x + row * T, 1, 1, product + first * T,
                    1);
    }
}

/* The tiles of a row lie side by side, so they are also one matrix of T rows. */
bool qhi_band_factor(const qhi_band *band) {
    for (size_t i = band->size; i < band->tiles * T; i++)
        *qhi_band_at(band, i, i) = 1;
    for (size_t row = 0; row < band->tiles; row++)
        for (size_t column = band->first[row]; column <= row; column++) {
            size_t shared = qhi_max(band->first[row], band->first[column]);
            double *tile = qhi_band_tile(band, row, column);
            if (shared < column)
                cblas_dgemm(CblasColMajor, CblasNoTrans, CblasTrans, T, T, (blasint)((column - shared) * T),
                            -1, qhi_band_tile(band, row, shared), T, qhi_band_tile(band, column, shared), T,
                            1, tile, T);
            if (column < row)
                cblas_dtrsm(CblasColMajor, CblasRight, CblasLower, CblasTrans, CblasNonUnit, T, T, 1,
                            qhi_band_tile(band, column, column), T, tile, T);
            else if (!qhi_cholesky(T, tile))
                return false;
        }
    return true;
}

void qhi_band_solve(const qhi_band *factor, double *x) {
    for (size_t row = 0; row < factor->tiles; row++) {
        size_t first = factor->first[row];
        cblas_dgemv(CblasColMajor, CblasNoTrans, T, (blasint)((row - first) * T), -1,
                    qhi_band_tile(factor, row, first), T, x + first * T, 1, 1, x + row * T, 1);
        cblas_dtrsv(CblasColMajor, CblasLower, CblasNoTrans, CblasNonUnit, T, qhi_band_tile(factor, row, row),
                    T, x + row * T, 1);
    }
    for (size_t row = factor->tiles; row-- > 0;) {
        size_t first = factor->first[row];
        cblas_dtrsv(CblasColMajor, CblasLower, CblasTrans, CblasNonUnit, T, qhi_band_tile(factor, row, row),
                    T, x + row * T, 1);
        cblas_dgemv(CblasColMajor, CblasTrans, T, (blasint)((row - first) * T), -1,
                    qhi_band_tile(factor, row, first), T, x + row * T, 1, 1, x + first * T, 1);
    }
}

double qhi_band_log_determinant(const qhi_band *factor) {
    double sum = 0;
    for (size_t i = 0; i < factor->size; i++)
        sum += 2 * log(*qhi_band_at(factor, i, i));
    return sum;
}

/* c -= a b, with either of them transposed. */
static void subtract_product(bool a_transposed, const double *a, const double *b, double *c) {
    cblas_dgemm(CblasColMajor, a_transposed ? CblasTrans : CblasNoTrans, CblasNoTrans, T, T, T, -1, a, T, b,
                T, 1, c, T);
}

/* Takahashi's recurrence, from the last column back. With M = L_kj L_jj^-1 for the rows k below j,
   Z_ij = -sum_k Z_ik M_k and Z_jj = (L_jj L_jj^T)^-1 - sum_k M_k^T Z_kj. */
qhi_status qhi_band_invert(qhi_context *context, const qhi_band *factor) {
    const qhi_block *mark = context->newest;
    size_t *below, count = 0;
    double *scaled;
    QHI_NEW(context, below, factor->tiles);
    QHI_NEW(context, scaled, factor->tiles * AREA);
    for (size_t j = factor->tiles; j-- > 0; below[count++] = j) {
        size_t kept = 0;
        for (size_t k = 0; k < count; k++)
            if (factor->first[below[k]] <= j)
                below[kept++] = below[k];
        count = kept;
        double *corner = qhi_band_tile(factor, j, j);
        for (size_t k = 0; k < count; k++) {
            double *tile = qhi_band_tile(factor, below[k], j);
            memcpy(scaled + k * AREA, tile, AREA * sizeof *tile);
            memset(tile, 0, AREA * sizeof *tile);
            cblas_dtrsm(CblasColMajor, CblasRight, CblasLower, CblasNoTrans, CblasNonUnit, T, T, 1, corner, T,
                        scaled + k * AREA, T);
        }
        qhi_cholesky_invert(T, corner);
        for (size_t i = 0; i < count; i++) {
            double *tile = qhi_band_tile(factor, below[i], j);
            for (size_t k = 0; k < count; k++)
                subtract_product(
                    below[k] > below[i],
                    qhi_band_tile(factor, qhi_max(below[i], below[k]), qhi_min(below[i], below[k])),
                    scaled + k * AREA, tile);
            subtract_product(true, scaled + i * AREA, tile, corner);
        }
    }
    qhi_release(context, mark);
    return QHI_OK;
}
