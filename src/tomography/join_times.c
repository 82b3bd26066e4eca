/* If U_t = exp(-iHt) exp(-i K_t), then in H's eigenbasis K_t is f_t dH entry by entry, with f_t = i exp(iat)
   times the propagator's slopes. So each entry of dH is a weighted least-squares mean over the times. */
#include "linalg/factor.h"
#include "tomography/logarithm.h"

#include <math.h>

enum { MAX_STEPS = 8 };

typedef struct {
    double *levels;
    qhi_matrix vectors, work, slopes, rest, numerator, denominator;
    qhi_logarithm residual;
} workspace;

static qhi_status add_time(qhi_context *context, workspace *w, qhi_matrix u, double time, double weight,
                           double *misfit) {
    size_t d = u.rows;
    qhi_matrix_copy(u, w->rest);
    qhi_into_basis(w->vectors, w->rest, w->work);
    QHI_TRY(qhi_propagator_slopes(context, w->levels, time, w->slopes));
    for (size_t a = 0; a < d; a++) {
        qhi_complex undo = qhi_cartesian(cos(w->levels[a] * time), sin(w->levels[a] * time));
        for (size_t k = a; k < d * d; k += d) {
            w->rest.data[k] *= undo;
            w->slopes.data[k] *= undo * qhi_cartesian(0, 1);
        }
    }
    QHI_TRY(qhi_schur_log(context, w->rest, 1, NULL, 0, &w->residual));
    for (size_t k = 0; k < d * d; k++) {
        w->numerator.data[k] += weight * conj(w->slopes.data[k]) * w->residual.h.data[k];
        w->denominator.data[k] += weight * qhi_abs2(w->slopes.data[k]);
        *misfit += weight * qhi_abs2(w->residual.h.data[k]);
    }
    return QHI_OK;
}

qhi_status qhi_join_times(qhi_context *context, size_t count, const qhi_matrix *unitaries,
                          const double *times, const double *weights, qhi_matrix h, double *misfit) {
    size_t d = h.rows;
    workspace w = {0};
    qhi_matrix *matrices[] = {&w.vectors,   &w.work,        &w.slopes,    &w.rest,
                              &w.numerator, &w.denominator, &w.residual.h};
    for (size_t k = 0; k < sizeof matrices / sizeof(qhi_matrix *); k++)
        QHI_TRY(qhi_matrix_new(context, d, d, matrices[k]));
    QHI_NEW(context, w.levels, d);
    QHI_NEW(context, w.residual.levels, d);
    for (int step = 0; step < MAX_STEPS; step++) {
        *misfit = 0;
        qhi_matrix_zero(w.numerator);
        qhi_matrix_zero(w.denominator);
        QHI_TRY(qhi_eigh(context, h, w.levels, w.vectors));
        for (size_t k = 0; k < count; k++)
            QHI_TRY(add_time(context, &w, unitaries[k], times[k], weights[k], misfit));
        /* The floor leaves alone an entry that every time sees at a node of its sinc. */
        for (size_t k = 0; k < d * d; k++)
            w.numerator.data[k] /= creal(w.denominator.data[k]) + 1e-3 * weights[0] * times[0] * times[0];
        qhi_out_of_basis(w.vectors, w.numerator, w.work);
        qhi_add_scaled(1, w.numerator, h);
        qhi_make_hermitian(h);
        if (qhi_matrix_norm(w.numerator) * times[count - 1] < 1e-12)
            break;
    }
    return QHI_OK;
}
