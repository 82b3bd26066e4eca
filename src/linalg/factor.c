#include "linalg/factor.h"

#include "base/fiber.h"

#include <lapacke.h>
#include <math.h>

qhi_status qhi_lapack_status(qhi_context *context, const char *routine, long info) {
    qhi_yield_point(context);
    return info == 0 ? QHI_OK : QHI_FAIL(context, QHI_NOT_CONVERGED, "LAPACK's %s did not converge", routine);
}

/* A zeroed copy with a spare column, because OpenBLAS 0.3.21 reads past the end of its matrices.
   One infinity can hang LAPACK, so this is also where they are refused. */
static qhi_status padded_copy(qhi_context *context, qhi_matrix a, qhi_matrix *copy) {
    if (!qhi_matrix_is_finite(a))
        return QHI_FAIL(context, QHI_MISUSE, "cannot factorise a matrix that holds NaN or infinity");
    qhi_yield_point(context);
    *copy = a;
    QHI_NEW_ZEROS(context, copy->data, qhi_entries(a) + qhi_max(a.rows, a.cols));
    qhi_matrix_copy(a, *copy);
    return QHI_OK;
}

qhi_status qhi_eigh(qhi_context *context, qhi_matrix a, double *values, qhi_matrix vectors) {
    const qhi_block *mark = context->newest;
    size_t n = a.rows, work_size = n * n + 66 * n + (n > 32 ? 4160 : 0), real_size = 1 + 5 * n + 2 * n * n;
    qhi_matrix copy;
    qhi_complex *work;
    double *real_work;
    lapack_int *integer_work;
    QHI_TRY(padded_copy(context, a, &copy));
    QHI_NEW(context, work, work_size + n);
    QHI_NEW(context, real_work, real_size);
    QHI_NEW(context, integer_work, 3 + 5 * n);
    QHI_TRY(
        qhi_lapack_status(context, "zheevd",
                          LAPACKE_zheevd_work(LAPACK_COL_MAJOR, 'V', 'L', (lapack_int)n, copy.data,
                                              (lapack_int)n, values, work, (lapack_int)work_size, real_work,
                                              (lapack_int)real_size, integer_work, (lapack_int)(3 + 5 * n))));
    qhi_matrix_copy(copy, vectors);
    qhi_release(context, mark);
    return QHI_OK;
}

qhi_status qhi_svd(qhi_context *context, qhi_matrix a, qhi_matrix u, double *values, qhi_matrix v_dagger) {
    const qhi_block *mark = context->newest;
    size_t small = qhi_min(a.rows, a.cols), large = qhi_max(a.rows, a.cols);
    size_t work_size = 2 * small * small + 3 * small + qhi_min(small, 32) * (large + small);
    lapack_int m = (lapack_int)a.rows, n = (lapack_int)a.cols, *integer_work;
    qhi_matrix copy, left = u, right = v_dagger;
    qhi_complex *work;
    double *real_work;
    QHI_TRY(padded_copy(context, a, &copy));
    QHI_NEW(context, left.data, qhi_entries(u) + large);
    QHI_NEW(context, right.data, qhi_entries(v_dagger) + large);
    QHI_NEW(context, work, work_size + large);
    QHI_NEW(context, real_work, small * qhi_max(5 * small + 7, 2 * large + 2 * small + 1));
    QHI_NEW(context, integer_work, 8 * small);
    lapack_int info =
        LAPACKE_zgesdd_work(LAPACK_COL_MAJOR, 'S', m, n, copy.data, m, values, left.data, m, right.data,
                            (lapack_int)small, work, (lapack_int)work_size, real_work, integer_work);
    if (info != 0) { /* divide and conquer can fail where the slower QR iteration does not */
        qhi_matrix_copy(a, copy);
        info = LAPACKE_zgesvd_work(LAPACK_COL_MAJOR, 'S', 'S', m, n, copy.data, m, values, left.data, m,
                                   right.data, (lapack_int)small, work, (lapack_int)work_size, real_work);
    }
    QHI_TRY(qhi_lapack_status(context, "zgesvd", info));
    qhi_matrix_copy(left, u);
    qhi_matrix_copy(right, v_dagger);
    qhi_release(context, mark);
    return QHI_OK;
}

qhi_status qhi_schur(qhi_context *context, qhi_matrix a, qhi_matrix q, qhi_matrix t) {
    const qhi_block *mark = context->newest;
    size_t work_size = a.rows > 32 ? 66 * a.rows + 4160 : 2 * a.rows;
    lapack_int n = (lapack_int)a.rows, selected;
    qhi_matrix copy, vectors = q;
    qhi_complex *values, *work;
    double *real_work;
    QHI_TRY(padded_copy(context, a, &copy));
    QHI_NEW(context, vectors.data, qhi_entries(q) + a.rows);
    QHI_NEW(context, values, a.rows);
    QHI_NEW(context, work, work_size + a.rows);
    QHI_NEW(context, real_work, a.rows);
    QHI_TRY(qhi_lapack_status(context, "zgees",
                              LAPACKE_zgees_work(LAPACK_COL_MAJOR, 'V', 'N', NULL, n, copy.data, n, &selected,
                                                 values, vectors.data, n, work, (lapack_int)work_size,
                                                 real_work, NULL)));
    qhi_matrix_copy(copy, t);
    qhi_matrix_copy(vectors, q);
    qhi_release(context, mark);
    return QHI_OK;
}

qhi_status qhi_propagator(qhi_context *context, qhi_matrix h, double time, qhi_matrix u) {
    const qhi_block *mark = context->newest;
    qhi_matrix vectors, work;
    double *levels;
    QHI_NEW(context, levels, h.rows);
    QHI_TRY(qhi_matrix_new(context, h.rows, h.rows, &vectors));
    QHI_TRY(qhi_matrix_new(context, h.rows, h.rows, &work));
    QHI_TRY(qhi_eigh(context, h, levels, vectors));
    if (!isfinite(levels[0] * time) || !isfinite(levels[h.rows - 1] * time))
        return QHI_FAIL(context, QHI_MISUSE, "H times the time overflows");
    qhi_compose_propagator(vectors, levels, time, work, u);
    qhi_release(context, mark);
    return QHI_OK;
}

qhi_status qhi_propagator_slopes(qhi_context *context, const double *levels, double time, qhi_matrix slopes) {
    const qhi_block *mark = context->newest;
    size_t d = slopes.rows;
    qhi_complex *half;
    QHI_NEW(context, half, d);
    for (size_t a = 0; a < d; a++)
        half[a] = qhi_cartesian(cos(levels[a] * time / 2), -sin(levels[a] * time / 2));
    for (size_t b = 0; b < d; b++)
        for (size_t a = 0; a < d; a++) {
            double x = time * (levels[a] - levels[b]) / 2;
            double sinc = fabs(x) < 5e-3 ? 1 - x * x / 6 * (1 - x * x / 20)
                                         : cimag(qhi_times(half[b], conj(half[a]))) / x;
            slopes.data[a + d * b] = qhi_times(qhi_cartesian(0, -time * sinc), qhi_times(half[a], half[b]));
        }
    qhi_release(context, mark);
    return QHI_OK;
}
