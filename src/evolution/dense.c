/* Evolution by one eigendecomposition H = V diag(levels) V^dagger, and dU = V (slopes o V^dagger dH V)
 * V^dagger. */
#include "base/fiber.h"
#include "base/parallel.h"
#include "evolution/evolution.h"
#include "linalg/factor.h"
#include "linalg/products_kernel.h"
#include "linalg/terms.h"

#include <math.h>
#include <string.h>

/* From this dimension on, product kets go faster qubit by qubit than as a matrix. */
enum { LEAST_FACTORED = 64 };

/* From this dimension on, changes of basis take so much of the time that single precision shows. */
enum { LEAST_ROUGH = 128 };

typedef struct {
    qhi_evolution base;
    double *parameters, *coefficients, *levels;
    bool decomposed;
    qhi_matrix vectors, work, spare, slopes;
    double time;   /* of the last `forward`; NaN for none */
    bool composed; /* whether u is at that time */
    qhi_matrix u;
    bool pending;
    qhi_matrix outer;  /* the sum of |cotangent><in| at this time, if pending */
    qhi_matrix by_h;   /* in the eigenbasis, the derivative by H of the times before */
    qhi_matrix turned; /* in the eigenbasis, dH for each parameter, side by side */
    bool turned_is_current;
} dense;

static qhi_status to_matrix(qhi_context *context, const dense *self, const double *parameters,
                            bool with_known, qhi_matrix h) {
    const qhi_term_list *terms = &self->base.terms;
    memset(self->coefficients, 0, qhi_entries(h) * sizeof(double));
    if (!terms->named)
        memcpy(self->coefficients + 1, parameters, terms->parameters * sizeof(double));
    for (const qhi_named_term *named = terms->named; named && named < terms->named + terms->length; named++)
        self->coefficients[named->term] +=
            named->weight *
            (named->parameter < terms->parameters ? parameters[named->parameter] : with_known);
    return qhi_terms_to_matrix(context, self->coefficients, h);
}

/* For each parameter, `factor` times the weighted sum of its terms' coefficients in h. */
static void from_matrix(const dense *self, qhi_matrix h, double factor, double *parameters) {
    const qhi_term_list *terms = &self->base.terms;
    qhi_terms_from_matrix(h, self->coefficients);
    for (size_t k = 0; k < terms->parameters; k++)
        parameters[k] = terms->named ? 0 : factor * self->coefficients[k + 1];
    for (const qhi_named_term *named = terms->named; named && named < terms->named + terms->length; named++)
        if (named->parameter < terms->parameters)
            parameters[named->parameter] += factor * named->weight * self->coefficients[named->term];
}

static qhi_status set(qhi_context *context, qhi_evolution *base, const double *parameters) {
    dense *self = (dense *)base;
    size_t bytes = base->terms.parameters * sizeof(double);
    self->pending = false;
    base->by_time = 0;
    qhi_matrix_zero(self->by_h);
    if (self->decomposed && memcmp(parameters, self->parameters, bytes) == 0)
        return QHI_OK;
    self->decomposed = self->turned_is_current = false;
    self->time = NAN;
    QHI_TRY(to_matrix(context, self, parameters, true, self->work));
    QHI_TRY(qhi_eigh(context, self->work, self->levels, self->vectors));
    memcpy(self->parameters, parameters, bytes);
    self->decomposed = true;
    return QHI_OK;
}

/* For a gradient or a step, which need few digits unless a few named terms are all that is kept of them. */
static void change_basis(const qhi_context *context, const dense *self, bool into, qhi_matrix a) {
    qhi_yield_point(context);
    if (a.rows >= LEAST_ROUGH && !self->base.terms.named)
        qhi_change_basis_roughly(into, self->vectors, a, self->work);
    else
        (into ? qhi_into_basis : qhi_out_of_basis)(self->vectors, a, self->work);
}

static qhi_status settle_time(qhi_context *context, dense *self) {
    if (!self->pending)
        return QHI_OK;
    QHI_TRY(qhi_propagator_slopes(context, self->levels, self->time, self->slopes));
    change_basis(context, self, true, self->outer);
    for (size_t k = 0; k < qhi_entries(self->outer); k++)
        self->by_h.data[k] += conj(self->slopes.data[k]) * self->outer.data[k];
    for (size_t a = 0, k = 0; self->time > 0 && a < self->outer.rows;
         a++, k += self->outer.rows + 1) /* t d/dt = H d/dH */
        self->base.by_time +=
            2 * self->levels[a] * creal(conj(self->slopes.data[k]) * self->outer.data[k]) / self->time;
    self->pending = false;
    return QHI_OK;
}

/* Fewer than d kets go through the eigenbasis, which is cheaper than forming U. */
static void evolve_few(dense *self, qhi_matrix in, qhi_matrix out) {
    qhi_matrix amplitudes = qhi_columns(self->work, 0, in.cols);
    qhi_multiply(QHI_DAGGER, self->vectors, QHI_PLAIN, in, amplitudes);
    for (size_t a = 0; a < in.rows; a++) {
        double angle = self->levels[a] * self->time;
        qhi_complex phase = qhi_cartesian(cos(angle), -sin(angle));
        for (size_t col = 0; col < in.cols; col++)
            amplitudes.data[a + in.rows * col] = qhi_times(amplitudes.data[a + in.rows * col], phase);
    }
    qhi_multiply(QHI_PLAIN, self->vectors, QHI_PLAIN, amplitudes, out);
}

typedef struct {
    bool avx2, adjoint;
    qhi_products products;
    qhi_matrix square, kets;
    qhi_lanes *scratch;
} product_job;

static void multiply_rows(void *shared, size_t task, size_t worker) {
    const product_job *job = shared;
    (job->adjoint ? qhi_add_outer_products
                  : qhi_times_products)(job->avx2, job->products, job->square, QHI_STRIP_ROWS * task,
                                        job->kets, job->scratch + QHI_STRIP_ROWS * job->square.rows * worker);
}

static bool is_factored(const dense *self, qhi_matrix in) {
    return self->base.products && in.rows >= LEAST_FACTORED;
}

/* kets = square products, or by the adjoint square += kets products^dagger. */
static qhi_status multiply_products(qhi_context *context, const dense *self, bool adjoint, qhi_matrix square,
                                    qhi_matrix kets) {
    const qhi_block *mark = context->newest;
    size_t d = square.rows, workers = qhi_workers(context, 20 * (double)qhi_entries(kets));
    product_job job = {context->avx2, adjoint, {qhi_qubits_of(d), NULL}, square, kets, NULL};
    QHI_NEW(context, job.products.states, (job.products.qubits + 1) * kets.cols);
    QHI_NEW(context, job.scratch, QHI_STRIP_ROWS * d * workers);
    for (size_t ket = 0; ket < kets.cols; ket++)
        qhi_spell_products(job.products, ket, self->base.products[ket]);
    qhi_parallel(context, workers, d / QHI_STRIP_ROWS, multiply_rows, &job);
    qhi_release(context, mark);
    return QHI_OK;
}

static qhi_status forward(qhi_context *context, qhi_evolution *base, double time, qhi_matrix in,
                          qhi_matrix out) {
    dense *self = (dense *)base;
    if (time != self->time) {
        if (!(time * fmax(-self->levels[0], self->levels[in.rows - 1]) < 1e15))
            return QHI_FAIL(context, QHI_TOO_LARGE, "H times the time is past the limit of 1e15 radians");
        QHI_TRY(settle_time(context, self));
        self->time = time;
        self->composed = false;
    }
    if (in.cols < in.rows) {
        evolve_few(self, in, out);
        return QHI_OK;
    }
    if (!self->composed)
        qhi_compose_propagator(self->vectors, self->levels, time, self->work, self->u);
    self->composed = true;
    qhi_yield_point(context);
    if (is_factored(self, in))
        return multiply_products(context, self, false, self->u, out);
    qhi_multiply(QHI_PLAIN, self->u, QHI_PLAIN, in, out);
    return QHI_OK;
}

static qhi_status backward(qhi_context *context, qhi_evolution *base, qhi_matrix in, qhi_matrix cotangents) {
    dense *self = (dense *)base;
    if (!self->pending)
        qhi_matrix_zero(self->outer);
    self->pending = true;
    if (is_factored(self, in))
        return multiply_products(context, self, true, self->outer, cotangents);
    qhi_multiply_add(QHI_PLAIN, cotangents, QHI_DAGGER, in, self->outer);
    return QHI_OK;
}

static qhi_status gradient(qhi_context *context, qhi_evolution *base, double *result) {
    dense *self = (dense *)base;
    QHI_TRY(settle_time(context, self));
    change_basis(context, self, false, self->by_h);
    from_matrix(self, self->by_h, 2 * qhi_term_weight(base->terms.dimension, 1), result);
    return QHI_OK;
}

static qhi_status reserve_tangents(qhi_context *context, qhi_evolution *base) {
    size_t d = base->terms.dimension;
    return qhi_matrix_new(context, d, base->terms.parameters * d, &((dense *)base)->turned);
}

static qhi_status turn_terms(qhi_context *context, dense *self) {
    size_t d = self->u.rows, count = self->base.terms.parameters;
    double *unit;
    QHI_NEW_ZEROS(context, unit, count);
    for (size_t p = 0; p < count; p++) {
        qhi_matrix term = qhi_columns(self->turned, d * p, d);
        unit[p] = 1;
        QHI_TRY(to_matrix(context, self, unit, false, term));
        unit[p] = 0;
        qhi_yield_point(context);
        qhi_into_basis(self->vectors, term, self->work);
    }
    self->turned_is_current = true;
    return QHI_OK;
}

static qhi_status tangents(qhi_context *context, qhi_evolution *base, qhi_matrix in, qhi_matrix out) {
    dense *self = (dense *)base;
    const qhi_block *mark = context->newest;
    size_t d = in.rows, count = base->terms.parameters;
    if (!self->turned_is_current)
        QHI_TRY(turn_terms(context, self));
    qhi_matrix amplitudes = in, moved = in, tangent = in;
    QHI_NEW(context, amplitudes.data, 3 * qhi_entries(in));
    moved.data = amplitudes.data + qhi_entries(in);
    tangent.data = moved.data + qhi_entries(in);
    QHI_TRY(qhi_propagator_slopes(context, self->levels, self->time, self->slopes));
    qhi_multiply(QHI_DAGGER, self->vectors, QHI_PLAIN, in, amplitudes);
    for (size_t p = 0; p < count; p++) {
        qhi_yield_point(context);
        for (size_t k = 0; k < d * d; k++)
            self->spare.data[k] = qhi_times(self->slopes.data[k], self->turned.data[d * d * p + k]);
        if (in.cols < d) {
            qhi_multiply(QHI_PLAIN, self->spare, QHI_PLAIN, amplitudes, moved);
            qhi_multiply(QHI_PLAIN, self->vectors, QHI_PLAIN, moved, tangent);
        } else {
            qhi_multiply(QHI_PLAIN, self->vectors, QHI_PLAIN, self->spare, self->work);
            qhi_multiply(QHI_PLAIN, self->work, QHI_PLAIN, amplitudes, tangent);
        }
        for (size_t col = 0; col < in.cols; col++)
            memcpy(out.data + d * (p + count * col), tangent.data + d * col, d * sizeof(qhi_complex));
    }
    qhi_release(context, mark);
    return QHI_OK;
}

/* For random circuits the information is diagonal in the eigenbasis, as the squared slopes. */
static qhi_status precondition(qhi_context *context, qhi_evolution *base, const qhi_exposure *exposure,
                               double *vector) {
    dense *self = (dense *)base;
    qhi_matrix information = self->outer;
    double least = 0;
    qhi_matrix_zero(information);
    for (size_t t = 0; t < exposure->count; t++) {
        double time = exposure->times[t];
        least = least > 0 ? least : 0.05 * exposure->shots[t] * time * time;
        QHI_TRY(qhi_propagator_slopes(context, self->levels, time, self->slopes));
        for (size_t k = 0; k < qhi_entries(information); k++)
            information.data[k] += exposure->shots[t] * qhi_abs2(self->slopes.data[k]);
    }
    QHI_TRY(to_matrix(context, self, vector, false, self->spare));
    change_basis(context, self, true, self->spare);
    for (size_t k = 0; k < qhi_entries(information); k++)
        self->spare.data[k] /= fmax(creal(information.data[k]), least);
    change_basis(context, self, false, self->spare);
    from_matrix(self, self->spare, 1 / qhi_typical_information(&base->terms, 0), vector);
    return QHI_OK;
}

qhi_status qhi_dense_evolution(qhi_context *context, qhi_term_list terms, qhi_evolution **evolution) {
    size_t d = terms.dimension;
    dense *self;
    if (d > QHI_MAX_DENSE_DIMENSION)
        return QHI_FAIL(
            context, QHI_TOO_LARGE,
            "a dense Hamiltonian of dimension %zu is past the limit of %d (10 qubits); name its terms", d,
            QHI_MAX_DENSE_DIMENSION);
    QHI_NEW_ZEROS(context, self, 1);
    self->base = (qhi_evolution){.terms = terms,
                                 .branches = 1,
                                 .set = set,
                                 .forward = forward,
                                 .backward = backward,
                                 .gradient = gradient,
                                 .reserve_tangents = reserve_tangents,
                                 .tangents = tangents,
                                 .precondition = terms.named ? qhi_precondition_terms : precondition};
    QHI_NEW(context, self->parameters, terms.parameters + d * d + d);
    self->coefficients = self->parameters + terms.parameters;
    self->levels = self->coefficients + d * d;
    qhi_matrix *matrices[] = {&self->vectors, &self->work,  &self->spare, &self->slopes,
                              &self->u,       &self->outer, &self->by_h};
    for (size_t k = 0; k < sizeof matrices / sizeof(qhi_matrix *); k++)
        QHI_TRY(qhi_matrix_new(context, d, d, matrices[k]));
    *evolution = &self->base;
    return QHI_OK;
}
