/* Lanczos with full reorthogonalisation, restarted from its best vector (Golub and Van Loan, chapter 10). */
#include "linalg/lanczos.h"

#include "base/random.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { MAX_STEPS = 160, MAX_RESTARTS = 20 };

typedef struct {
    size_t steps;
    double diagonal[MAX_STEPS], beside[MAX_STEPS]; /* beside[k] joins steps k and k + 1 */
    double norm, value, vector[MAX_STEPS];
} tridiagonal;

/* The pivots of (shift - T), from the last row up, and the derivative of log det. Above the largest
   eigenvalue all are positive; returns false if one is not. */
static bool factorise(const tridiagonal *t, double shift, double *pivots, double *log_slope) {
    double slope = 1, inverse = 0;
    *log_slope = 0;
    for (size_t k = t->steps; k-- > 0;) {
        double coupling = k + 1 < t->steps ? t->beside[k] * t->beside[k] * inverse : 0;
        slope = 1 + coupling * inverse * slope;
        pivots[k] = shift - t->diagonal[k] - coupling;
        if (!(pivots[k] > 0))
            return false;
        inverse = 1 / pivots[k];
        *log_slope += slope * inverse;
    }
    return true;
}

/* Newton's method on the determinant falls to the largest eigenvalue from any point above it. Two steps of
   inverse iteration from there give the eigenvector. */
static void solve_tridiagonal(tridiagonal *t) {
    size_t last = t->steps - 1;
    double pivots[MAX_STEPS], log_slope, slack = 4 * DBL_EPSILON * t->norm;
    double shift = last == 0 ? t->diagonal[0] : fmax(t->value, t->diagonal[last]) + t->beside[last - 1];
    for (;;) {
        while (!factorise(t, shift + slack, pivots, &log_slope))
            slack *= 2;
        if (1 / log_slope <= 2 * slack)
            break;
        shift += slack - 1 / log_slope;
    }
    t->value = shift + slack - 1 / log_slope;
    for (size_t k = 0; k <= last; k++)
        t->vector[k] = 1;
    for (int pass = 0; pass < 2; pass++) {
        double *y = t->vector, squares = 0;
        for (size_t k = last; k-- > 0;)
            y[k] += t->beside[k] * y[k + 1] / pivots[k + 1];
        for (size_t k = 0; k <= last; k++) {
            y[k] = (y[k] * t->norm + (k > 0 ? t->beside[k - 1] * y[k - 1] : 0)) / pivots[k];
            squares += y[k] * y[k];
        }
        for (size_t k = 0; k <= last; k++)
            y[k] /= sqrt(squares);
    }
}

/* Makes v a unit vector orthogonal to the basis, by two passes of Gram-Schmidt. Returns its length between.
 */
static double orthonormalise(qhi_matrix basis, const qhi_complex *avoid, qhi_matrix v) {
    for (int pass = 0; pass < 2; pass++)
        for (size_t k = 0; k < basis.cols + (avoid != NULL); k++) {
            qhi_matrix other =
                k < basis.cols ? qhi_columns(basis, k, 1) : (qhi_matrix){v.rows, 1, (qhi_complex *)avoid};
            qhi_add_scaled(-qhi_inner(other, v), other, v);
        }
    double length = qhi_matrix_norm(v);
    for (size_t i = 0; i < v.rows && length > 0; i++)
        v.data[i] /= length;
    return length;
}

/* One run from `best`, which it improves. Returns whether that has converged. */
static bool run(const qhi_hermitian_operator *a, const qhi_complex *avoid, double tolerance, qhi_matrix basis,
                tridiagonal *t, qhi_matrix best) {
    bool converged = false;
    orthonormalise(qhi_columns(basis, 0, 0), avoid, best);
    qhi_matrix_copy(best, basis);
    for (t->steps = 0, t->norm = 1e-100; !converged && t->steps + 1 < basis.cols;) {
        size_t k = t->steps++;
        qhi_matrix current = qhi_columns(basis, k, 1), next = qhi_columns(basis, k + 1, 1);
        a->apply(a->self, current.data, next.data);
        t->diagonal[k] = creal(qhi_inner(current, next));
        t->beside[k] = orthonormalise(qhi_columns(basis, 0, k + 1), avoid, next);
        if (!isfinite(t->diagonal[k] * t->diagonal[k] + t->beside[k] * t->beside[k])) {
            t->value = NAN;
            return true;
        }
        t->norm = fmax(t->norm, fabs(t->diagonal[k]) + t->beside[k]);
        solve_tridiagonal(t);
        converged =
            t->beside[k] * fabs(t->vector[k]) <= tolerance * t->norm || t->steps + (avoid != NULL) == a->size;
    }
    qhi_matrix_zero(best);
    for (size_t k = 0; k < t->steps; k++)
        qhi_add_scaled(t->vector[k], qhi_columns(basis, k, 1), best);
    return converged;
}

qhi_status qhi_lanczos(qhi_context *context, const qhi_hermitian_operator *a, const qhi_complex *avoid,
                       double tolerance, double *value, qhi_complex *vector) {
    const qhi_block *mark = context->newest;
    qhi_matrix basis = {a->size, qhi_min(a->size, MAX_STEPS) + 1, NULL}, best = {a->size, 1, vector};
    tridiagonal t;
    QHI_NEW(context, basis.data, qhi_entries(basis));
    qhi_random random = qhi_random_stream(avoid != NULL);
    for (size_t i = 0; i < a->size; i++) {
        double re = qhi_random_uniform(&random) - 0.5;
        vector[i] = qhi_cartesian(re, qhi_random_uniform(&random) - 0.5);
    }
    for (int restarts = 0; !run(a, avoid, tolerance, basis, &t, best); restarts++)
        if (restarts == MAX_RESTARTS)
            return QHI_FAIL(context, QHI_NO_SIGNAL,
                            "no eigenvector stands out: the largest eigenvalues nearly coincide");
    if (isnan(t.value))
        return QHI_FAIL(context, QHI_MISUSE, "the matrix holds NaN, infinity or entries past 1e150");
    *value = t.value;
    qhi_release(context, mark);
    return QHI_OK;
}
