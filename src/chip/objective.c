#include "chip/objective.h"

#include "chip/normal.h"
#include "chip/observe.h"
#include "chip/rows.h"

#include <math.h>
#include <string.h>

static size_t size_of(const qhi_banded_normal *self) {
    return qhi_chip_parameters(&self->problem->model);
}

static void pack(const qhi_banded_normal *self, const double *by_parameter, double *by_position) {
    memset(by_position, 0, self->factor.tiles * QHI_TILE * sizeof *by_position);
    for (size_t k = 0; k < size_of(self); k++)
        if (self->problem->position[k] != QHI_NONE)
            by_position[self->problem->position[k]] = by_parameter[k];
}

static void unpack(const qhi_banded_normal *self, const double *by_position, double *by_parameter) {
    for (size_t k = 0; k < size_of(self); k++)
        by_parameter[k] =
            self->problem->position[k] == QHI_NONE ? 0 : by_position[self->problem->position[k]];
}

static void diagonal(const qhi_normal *base, double *diagonal) {
    const qhi_banded_normal *self = (const qhi_banded_normal *)base;
    for (size_t i = 0; i < self->problem->free_count; i++)
        self->packed[i] = *qhi_band_at(&self->problem->normal, i, i);
    unpack(self, self->packed, diagonal);
}

static void multiply(const qhi_normal *base, const double *vector, double *product) {
    const qhi_banded_normal *self = (const qhi_banded_normal *)base;
    pack(self, vector, self->packed);
    qhi_band_multiply(&self->problem->normal, self->packed, self->product);
    unpack(self, self->product, product);
}

static bool solve(qhi_normal *base, const double *scales, const double *ridges, double *right) {
    const qhi_banded_normal *self = (const qhi_banded_normal *)base;
    pack(self, scales, self->packed);
    qhi_band_scale(&self->factor, self->packed, &self->problem->normal);
    pack(self, ridges, self->packed);
    for (size_t i = 0; i < self->problem->free_count; i++)
        *qhi_band_at(&self->factor, i, i) += self->packed[i];
    if (!qhi_band_factor(&self->factor))
        return false;
    pack(self, right, self->packed);
    qhi_band_solve(&self->factor, self->packed);
    unpack(self, self->packed, right);
    return true;
}

qhi_status qhi_chip_objective_linearise(qhi_chip_objective *self) {
    qhi_chip_problem *problem = self->problem;
    bool *is_free;
    self->is_linear = false;
    qhi_release(self->keeper, self->fixed);
    QHI_NEW(self->keeper, is_free, self->base.size);
    for (size_t k = 0; k < self->base.size; k++)
        is_free[k] = self->lower[k] < self->upper[k];
    self->slopes.free = is_free;
    QHI_TRY(qhi_chip_linearise(self->keeper, problem, &self->slopes, &self->linearised));
    if (self->linearised.too_wide)
        return QHI_OK;
    self->normal.factor = problem->normal;
    QHI_NEW(self->keeper, self->normal.factor.data, qhi_band_entries(&problem->normal));
    memcpy(self->linear_at, problem->values, self->base.size * sizeof *self->linear_at);
    self->is_linear = true;
    self->linearisations++;
    return QHI_OK;
}

static bool are_slopes_near(const qhi_chip_objective *self, const double *x) {
    bool is_near = self->is_linear;
    for (size_t k = 0; is_near && k < self->base.size; k++)
        is_near = fabs(x[k] - self->linear_at[k]) <= self->reuse * self->longest[k];
    return is_near;
}

static qhi_status evaluate(qhi_context *context, qhi_objective *base, const double *x, double *loss,
                           double *gradient, qhi_normal *information) {
    qhi_chip_objective *self = (qhi_chip_objective *)base;
    qhi_chip_problem *problem = self->problem;
    *loss = INFINITY;
    if (!self->is_predicted || memcmp(x, problem->values, base->size * sizeof *x) != 0) {
        memcpy(problem->values, x, base->size * sizeof *x);
        QHI_TRY(qhi_chip_predict(context, problem, self->cut, &self->predicted));
    }
    self->is_predicted = !self->predicted.too_wide;
    if (!self->is_predicted)
        return QHI_OK;
    if (information) {
        qhi_chip_weigh(problem, self->weighs_by_prediction);
        if (!are_slopes_near(self, x))
            QHI_TRY(qhi_chip_objective_linearise(self));
        if (!self->is_linear)
            return QHI_OK;
        QHI_TRY(qhi_chip_gradient(context, problem, gradient));
    }
    *loss = qhi_chip_loss(problem) / 2;
    return QHI_OK;
}

qhi_status qhi_chip_objective_init(qhi_context *context, qhi_chip_problem *problem,
                                   qhi_chip_objective *self) {
    size_t size = qhi_chip_parameters(&problem->model);
    *self = (qhi_chip_objective){.normal = {.base = {diagonal, multiply, solve}, .problem = problem},
                                 .problem = problem,
                                 .keeper = context,
                                 .slopes = {.values = problem->values, .only = QHI_NONE}};
    double **vectors[] = {&self->lower,     &self->upper,         &self->longest,
                          &self->linear_at, &self->normal.packed, &self->normal.product};
    for (size_t k = 0; k < sizeof vectors / sizeof *vectors; k++)
        QHI_NEW_ZEROS(context, *vectors[k], size + QHI_TILE);
    self->base = (qhi_objective){.size = size,
                                 .lower = self->lower,
                                 .upper = self->upper,
                                 .longest = self->longest,
                                 .has_dear_slopes = true,
                                 .evaluate = evaluate};
    return QHI_OK;
}
