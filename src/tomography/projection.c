/* The nearest X is the positive part of D + I (x) Y, for the d x d multiplier Y that minimises the convex
   ||positive part||^2 / 2 - Tr Y, whose gradient is Tr_1 X - I. Newton's method with conjugate gradients
   finds Y in a few eigendecompositions (Qi and Sun, SIAM J. Matrix Anal. Appl. 28, 2006, do so for
   correlation matrices). A column of d^2 entries, seen as d x d, has the input index fastest: so I (x) Y and
   Tr_1 are single products. */
#include "tomography/projection.h"

#include "base/fiber.h"
#include "linalg/factor.h"

#include <math.h>

enum { MAX_NEWTON_STEPS = 100, MAX_CONJUGATE_STEPS = 200, MAX_BACKTRACKS = 30 };

struct qhi_projection {
    size_t d, rank, steps;
    double tolerance;
    qhi_matrix process, shifted, vectors, left, right;
    double *values, objective;
    qhi_matrix multiplier, trial, gradient, step, residual, direction, image;
};

double qhi_simplex_shift(size_t count, const double *values, double total) {
    double sum = 0, shift = 0;
    for (size_t kept = 1; kept <= count && (kept == 1 || values[count - kept] > shift); kept++) {
        sum += values[count - kept];
        shift = (sum - total) / (double)kept;
    }
    return shift;
}

static qhi_matrix by_input(const qhi_projection *p, qhi_matrix columns) {
    return (qhi_matrix){p->d, p->d * p->rank, columns.data};
}

static qhi_matrix positive_vectors(const qhi_projection *p) {
    return qhi_columns(p->vectors, p->d * p->d - p->rank, p->rank);
}

/* From the decomposition at `trial`: the objective, the gradient, and X's factor in `left`. */
static void measure(qhi_projection *p) {
    size_t n = p->d * p->d;
    p->objective = -creal(qhi_matrix_trace(p->trial));
    for (p->rank = 0; p->rank < n && p->values[n - 1 - p->rank] > 0; p->rank++) {
        size_t k = n - 1 - p->rank;
        p->objective += p->values[k] * p->values[k] / 2;
        for (size_t i = 0; i < n; i++)
            p->left.data[i + n * p->rank] = sqrt(p->values[k]) * p->vectors.data[i + n * k];
    }
    qhi_matrix_zero(p->gradient);
    if (p->rank > 0)
        qhi_multiply(QHI_PLAIN, by_input(p, p->left), QHI_DAGGER, by_input(p, p->left), p->gradient);
    for (size_t j = 0; j < p->d; j++)
        p->gradient.data[j + p->d * j] -= 1;
}

static qhi_status decompose(qhi_context *context, qhi_projection *p) {
    size_t d = p->d;
    qhi_matrix_copy(p->process, p->shifted);
    for (size_t a = 0; a < d; a++)
        for (size_t k = 0; k < d * d; k++)
            p->shifted.data[a * d + k % d + d * d * (a * d + k / d)] += p->trial.data[k];
    return qhi_eigh(context, p->shifted, p->values, p->vectors);
}

/* The derivative of the positive part is, in the eigenbasis, a weight on each entry: 1 between positive
   eigenvalues, a / (a - b) between a positive and another, and 0 elsewhere. */
static void apply_hessian(qhi_projection *p, double ridge) {
    size_t n = p->d * p->d, first = n - p->rank;
    qhi_matrix positive = positive_vectors(p), moved = qhi_columns(p->right, 0, p->rank),
               weighted = qhi_columns(p->shifted, 0, p->rank);
    qhi_multiply(QHI_PLAIN, p->direction, QHI_PLAIN, by_input(p, positive), by_input(p, moved));
    qhi_multiply(QHI_DAGGER, p->vectors, QHI_PLAIN, moved, weighted);
    for (size_t k = 0; k < p->rank; k++)
        for (size_t i = 0; i < n; i++)
            weighted.data[i + n * k] *=
                i >= first ? 1 : 2 * p->values[first + k] / (p->values[first + k] - p->values[i]);
    qhi_multiply(QHI_PLAIN, p->vectors, QHI_PLAIN, weighted, moved);
    qhi_multiply(QHI_PLAIN, by_input(p, moved), QHI_DAGGER, by_input(p, positive), p->image);
    qhi_make_hermitian(p->image);
    qhi_add_scaled(ridge, p->direction, p->image);
}

static void newton_step(const qhi_context *context, qhi_projection *p) {
    double size = qhi_matrix_norm(p->gradient), squared = size * size;
    double goal = fmax(size * fmin(0.01, size), p->tolerance / 4);
    qhi_matrix_zero(p->step);
    qhi_matrix_zero(p->residual);
    qhi_add_scaled(-1, p->gradient, p->residual);
    qhi_matrix_copy(p->residual, p->direction);
    for (int k = 0; k < MAX_CONJUGATE_STEPS && squared > goal * goal; k++) {
        qhi_yield_point(context);
        apply_hessian(p, fmin(1e-3, size / 100));
        double length = squared / creal(qhi_inner(p->direction, p->image)), before = squared;
        qhi_add_scaled(length, p->direction, p->step);
        qhi_add_scaled(-length, p->image, p->residual);
        squared = creal(qhi_inner(p->residual, p->residual));
        for (size_t i = 0; i < qhi_entries(p->step); i++)
            p->direction.data[i] = p->residual.data[i] + squared / before * p->direction.data[i];
    }
}

static qhi_status line_search(qhi_context *context, qhi_projection *p) {
    double start = p->objective, slope = creal(qhi_inner(p->gradient, p->step));
    qhi_matrix_copy(p->trial, p->multiplier);
    for (int k = 0; k < MAX_BACKTRACKS; k++) {
        qhi_matrix_copy(p->multiplier, p->trial);
        qhi_add_scaled(ldexp(1, -k), p->step, p->trial);
        QHI_TRY(decompose(context, p));
        measure(p);
        if (p->rank > 0 && p->objective <= start + 1e-4 * ldexp(slope, -k) + 1e-13 * fabs(start))
            return QHI_OK;
    }
    return QHI_FAIL(context, QHI_NOT_CONVERGED, "the projection onto physical channels stalled");
}

/* factor = (I (x) (Tr_1 X)^(-1/2)) factor. */
qhi_status qhi_projection_finish(qhi_context *context, qhi_projection *p, qhi_matrix *factor) {
    QHI_TRY(qhi_eigh(context, p->gradient, p->values, p->residual));
    for (size_t j = 0; j < p->d; j++)
        p->values[j] = 1 / sqrt(1 + p->values[j]);
    qhi_compose(p->residual, p->values, p->direction, p->image);
    *factor = qhi_columns(p->right, 0, p->rank);
    qhi_multiply(QHI_PLAIN, p->image, QHI_PLAIN, by_input(p, p->left), by_input(p, *factor));
    return QHI_OK;
}

qhi_status qhi_projection_start(qhi_context *context, qhi_matrix process, double tolerance,
                                qhi_projection **projection) {
    size_t n = process.rows;
    qhi_projection *p;
    QHI_NEW(context, p, 1);
    *p = (qhi_projection){.d = (size_t)sqrt((double)n), .tolerance = tolerance};
    qhi_matrix *all[] = {&p->process, &p->shifted,  &p->vectors, &p->left,     &p->right,     &p->multiplier,
                         &p->trial,   &p->gradient, &p->step,    &p->residual, &p->direction, &p->image};
    for (size_t k = 0; k < sizeof all / sizeof(qhi_matrix *); k++)
        QHI_TRY(qhi_matrix_new(context, k < 5 ? n : p->d, k < 5 ? n : p->d, all[k]));
    QHI_NEW(context, p->values, n);
    qhi_matrix_copy(process, p->process);
    qhi_make_hermitian(p->process);
    QHI_TRY(decompose(context, p));
    /* The best multiple of I for Y keeps the eigenvectors, and so is free. */
    double shift = qhi_simplex_shift(n, p->values, (double)p->d);
    for (size_t k = 0; k < n; k++)
        p->values[k] -= shift;
    for (size_t j = 0; j < p->d; j++)
        p->trial.data[j + p->d * j] = -shift;
    measure(p);
    *projection = p;
    return QHI_OK;
}

double qhi_projection_residual(const qhi_projection *p) {
    return qhi_matrix_norm(p->gradient);
}

qhi_status qhi_projection_step(qhi_context *context, qhi_projection *p) {
    if (p->steps++ == MAX_NEWTON_STEPS || p->rank == 0)
        return QHI_FAIL(context, QHI_NOT_CONVERGED, "the projection onto physical channels did not converge");
    newton_step(context, p);
    return line_search(context, p);
}
