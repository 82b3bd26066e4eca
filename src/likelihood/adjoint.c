#include "likelihood/adjoint.h"

#include "linalg/real.h"
#include "solver/dense_normal.h"

#include <string.h>

/* In radians at the shortest time, the most that one step turns: more could land on another branch. */
static const double MAX_TURN = 0.5;

static size_t terms_of(const qhi_adjoint *self) {
    return self->base.objective.alike;
}

static qhi_adjoint *owner_of(qhi_preconditioner *preconditioner) {
    return (qhi_adjoint *)((char *)preconditioner - offsetof(qhi_adjoint, preconditioner));
}

/* From the objective's order to the model's. What is held gets its coordinate, or else 0. */
static void spread(const qhi_adjoint *self, const double *vector, const double *held, double *in_model) {
    size_t terms = terms_of(self);
    memcpy(in_model, vector, terms * sizeof *vector);
    for (size_t k = 0; k < self->model.noise_count; k++)
        in_model[terms + k] = self->places[k] != SIZE_MAX ? vector[self->places[k]]
                              : held                      ? held[self->noise[k]]
                                                          : 0;
}

static void gather(const qhi_adjoint *self, const double *in_model, double *vector) {
    memcpy(vector, in_model, terms_of(self) * sizeof *vector);
    for (size_t k = 0; k < self->model.noise_count; k++)
        if (self->places[k] != SIZE_MAX)
            vector[self->places[k]] = in_model[terms_of(self) + k];
}

static void set_model(qhi_adjoint *self, const double *x) {
    const qhi_counts *counts = self->model.detector.counts;
    spread(self, x, self->base.x, self->parameters);
    self->model.end = isfinite(self->base.last)
                          ? qhi_max(1, qhi_counts_time_start(counts, nextafter(self->base.last, INFINITY)))
                          : counts->length;
    self->model.detector.smoothing = self->base.smoothing.share;
    self->model.detector.floor = self->base.smoothing.floor;
}

static qhi_status sum_information(qhi_context *context, qhi_adjoint *self, qhi_information *information) {
    while (information->next < self->model.end)
        QHI_TRY(qhi_information_step(context, &self->model, information));
    return QHI_OK;
}

static size_t place_of(const qhi_adjoint *self, size_t in_model) {
    return in_model < terms_of(self) ? in_model : self->places[in_model - terms_of(self)];
}

static qhi_status inform(qhi_context *context, qhi_adjoint *self, qhi_dense_normal *normal) {
    qhi_information *information = &self->information;
    self->model.evolution->accuracy = self->information_accuracy;
    if (information->size == 0 && self->metric.whole.size > 0)
        *information = self->metric.whole;
    else if (information->size == 0)
        QHI_TRY(qhi_information_new(context, &self->model, true, information));
    QHI_TRY(qhi_information_start(context, &self->model, self->parameters, information));
    QHI_TRY(sum_information(context, self, information));
    for (size_t j = 0; j < information->size; j++)
        for (size_t i = j, b = place_of(self, j); i < information->size && b != SIZE_MAX; i++) {
            size_t a = place_of(self, i);
            if (a != SIZE_MAX)
                normal->matrix[qhi_max(a, b) + normal->size * qhi_min(a, b)] =
                    information->matrix[i + information->size * j];
        }
    return QHI_OK;
}

/* The information takes a pass of its own, which gives no loss and no gradient. */
static qhi_status evaluate(qhi_context *context, qhi_objective *base, const double *x, double *loss,
                           double *gradient, qhi_normal *information) {
    qhi_adjoint *self = (qhi_adjoint *)base;
    set_model(self, x);
    if (information)
        return inform(context, self, (qhi_dense_normal *)information);
    QHI_TRY(qhi_model_loss(context, &self->model, self->parameters, loss, self->gradient));
    if (gradient)
        gather(self, self->gradient, gradient);
    return QHI_OK;
}

static double step_size(const qhi_objective *base, const double *step) {
    if (!((const qhi_adjoint *)base)->model.evolution->terms.named)
        return sqrt(qhi_dot(base->alike, step, step)) / MAX_TURN;
    double largest = 0;
    for (size_t k = 0; k < base->alike; k++)
        largest = fmax(largest, 2 * fabs(step[k]));
    return largest / MAX_TURN;
}

static qhi_status refresh(qhi_context *context, qhi_preconditioner *preconditioner, const double *x,
                          bool rough) {
    qhi_adjoint *self = owner_of(preconditioner);
    const qhi_objective *objective = &self->base.objective;
    bool noise_moves = false;
    for (size_t k = objective->alike; k < objective->size; k++)
        noise_moves |= objective->lower[k] < objective->upper[k];
    set_model(self, x);
    QHI_TRY(qhi_metric_refresh(context, &self->metric, self->parameters, rough, noise_moves));
    preconditioner->is_exact = qhi_metric_is_whole(&self->metric);
    return self->metric.in_use ? sum_information(context, self, self->metric.in_use) : QHI_OK;
}

static qhi_status divide(qhi_context *context, qhi_preconditioner *preconditioner, const bool *moving,
                         double *vector) {
    qhi_adjoint *self = owner_of(preconditioner);
    bool moves[QHI_MAX_NOISE];
    if (!moving)
        return qhi_metric_divide_h(context, &self->metric, vector);
    for (size_t k = 0; k < self->model.noise_count; k++)
        moves[k] = self->places[k] != SIZE_MAX && moving[self->places[k] - terms_of(self)];
    spread(self, vector, NULL, self->gradient);
    QHI_TRY(qhi_metric_divide(context, &self->metric, moves, self->gradient));
    gather(self, self->gradient, vector);
    return QHI_OK;
}

static void allow(qhi_preconditioner *preconditioner, double error) {
    qhi_model_allow(&owner_of(preconditioner)->model, error);
}

static qhi_status new_solver(qhi_context *context, qhi_likelihood *base, qhi_solver **solver) {
    return qhi_lbfgs(context, &base->objective, &((qhi_adjoint *)base)->preconditioner, solver);
}

static qhi_status test(qhi_context *context, qhi_likelihood *base, const double *x, qhi_goodness *goodness,
                       double *gradient, qhi_normal *information) {
    (void)gradient, (void)information;
    qhi_adjoint *self = (qhi_adjoint *)base;
    set_model(self, x);
    return qhi_test_fit(context, &self->model, self->parameters, goodness);
}

qhi_status qhi_adjoint_finish(qhi_context *context, qhi_adjoint *self) {
    qhi_likelihood *base = &self->base;
    base->objective.evaluate = evaluate;
    base->objective.step_size = step_size;
    base->new_solver = new_solver;
    base->test = test;
    self->preconditioner = (qhi_preconditioner){false, refresh, divide, allow};
    for (size_t k = 0; k < self->model.noise_count; k++) {
        self->places[k] = SIZE_MAX;
        for (size_t place = terms_of(self); place < base->objective.size; place++)
            self->places[k] = base->free[place] == self->noise[k] ? place : self->places[k];
    }
    QHI_NEW(context, self->parameters, 2 * self->model.size);
    self->gradient = self->parameters + self->model.size;
    return qhi_metric_new(context, &self->model, &self->metric);
}
