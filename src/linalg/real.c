#include "linalg/real.h"

#include "linalg/factor.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>

double qhi_dot(size_t n, const double *x, const double *y) {
    return cblas_ddot((blasint)n, x, 1, y, 1);
}

void qhi_axpy(size_t n, double factor, const double *x, double *y) {
    cblas_daxpy((blasint)n, factor, x, 1, y, 1);
}

void qhi_real_multiply(size_t rows, size_t inner, size_t cols, const double *a, const double *b, double *c) {
    if (cols == 1)
        cblas_dgemv(CblasColMajor, CblasNoTrans, (blasint)rows, (blasint)inner, 1, a, (blasint)rows, b, 1, 0,
                    c, 1);
    else
        cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, (blasint)rows, (blasint)cols, (blasint)inner,
                    1, a, (blasint)rows, b, (blasint)inner, 0, c, (blasint)rows);
}

void qhi_add_gram(size_t rows, size_t cols, const double *a, size_t stride, double *gram) {
    cblas_dsyrk(CblasColMajor, CblasLower, CblasTrans, (blasint)cols, (blasint)rows, 1, a, (blasint)stride, 1,
                gram, (blasint)cols);
}

void qhi_add_symmetric(size_t rows, size_t cols, const double *a, const double *b, double *sum,
                       size_t stride) {
    for (size_t first = 0, panel = qhi_max(32, cols / 4 + 1); first < cols; first += panel)
        cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, (blasint)(cols - first),
                    (blasint)qhi_min(panel, cols - first), (blasint)rows, 1, a + rows * first, (blasint)rows,
                    b + rows * first, (blasint)rows, 1, sum + first + stride * first, (blasint)stride);
}

void qhi_add_outer(size_t rows, size_t cols, const double *a, double *gram) {
    cblas_dsyrk(CblasColMajor, CblasLower, CblasNoTrans, (blasint)rows, (blasint)cols, 1, a, (blasint)rows, 1,
                gram, (blasint)rows);
}

bool qhi_cholesky(size_t n, double *a) {
    for (size_t j = 0; j < n; j++)
        for (size_t i = j; i < n; i++)
            if (!isfinite(a[i + n * j]))
                return false;
    return n == 0 || LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', (lapack_int)n, a, (lapack_int)n) == 0;
}

void qhi_cholesky_solve(size_t n, const double *factor, double *x) {
    if (n == 0)
        return;
    cblas_dtrsv(CblasColMajor, CblasLower, CblasNoTrans, CblasNonUnit, (blasint)n, factor, (blasint)n, x, 1);
    cblas_dtrsv(CblasColMajor, CblasLower, CblasTrans, CblasNonUnit, (blasint)n, factor, (blasint)n, x, 1);
}

/* OpenBLAS's dpotri wakes its threads at any size, and they then spin for longer than a small fit takes. */
enum { MOST_UNBLOCKED = 64 };

/* L becomes W = L^-1 from the last column back, and then the lower triangle of W^T W. */
static void invert_unblocked(size_t n, double *a) {
    for (size_t j = n; j-- > 0;) {
        double *column = a + n * j, pivot = column[j] = 1 / column[j];
        for (size_t k = n; k-- > j + 1;) {
            double factor = -pivot * column[k];
            column[k] = factor * a[k + n * k];
            for (size_t i = k + 1; i < n; i++)
                column[i] += factor * a[i + n * k];
        }
    }
    for (size_t j = 0; j < n; j++)
        for (size_t i = j; i < n; i++) {
            double sum = 0;
            for (size_t k = i; k < n; k++)
                sum += a[k + n * i] * a[k + n * j];
            a[i + n * j] = sum;
        }
}

void qhi_cholesky_invert(size_t n, double *factor) {
    if (n <= MOST_UNBLOCKED)
        invert_unblocked(n, factor);
    else
        LAPACKE_dpotri_work(LAPACK_COL_MAJOR, 'L', (lapack_int)n, factor, (lapack_int)n);
    for (size_t j = 0; j < n; j++)
        for (size_t i = j + 1; i < n; i++)
            factor[j + n * i] = factor[i + n * j];
}

qhi_status qhi_pseudo_inverse(qhi_context *context, size_t rows, size_t cols, double *a, double *inverse,
                              size_t *rank) {
    const qhi_block *mark = context->newest;
    size_t small = qhi_min(rows, cols), large = qhi_max(rows, cols);
    size_t work_size = 4 * small * small + 7 * small + 32 * (large + small);
    double *values, *u, *v_transposed, *work;
    lapack_int *integer_work;
    QHI_NEW(context, values, small);
    QHI_NEW(context, u, rows * small + large);
    QHI_NEW(context, v_transposed, small * cols + large);
    QHI_NEW(context, work, work_size + large);
    QHI_NEW(context, integer_work, 8 * small);
    QHI_TRY(
        qhi_lapack_status(context, "dgesdd",
                          LAPACKE_dgesdd_work(LAPACK_COL_MAJOR, 'S', (lapack_int)rows, (lapack_int)cols, a,
                                              (lapack_int)rows, values, u, (lapack_int)rows, v_transposed,
                                              (lapack_int)small, work, (lapack_int)work_size, integer_work)));
    for (*rank = 0; *rank < small && values[*rank] > 1e-9 * values[0]; ++*rank)
        cblas_dscal((blasint)rows, 1 / values[*rank], u + rows * *rank, 1);
    cblas_dgemm(CblasColMajor, CblasTrans, CblasTrans, (blasint)cols, (blasint)rows, (blasint)*rank, 1,
                v_transposed, (blasint)small, u, (blasint)rows, 0, inverse, (blasint)cols);
    qhi_release(context, mark);
    return QHI_OK;
}
