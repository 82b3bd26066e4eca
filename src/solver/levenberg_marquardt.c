#include "solver/levenberg_marquardt.h"

#include "linalg/real.h"

#include <math.h>
#include <string.h>

/* Damping is relative to the information's diagonal. The least keeps steps finite where something is free. */
static const double LEAST_DAMPING = 1e-11, ROUGH_DAMPING = 1e-2, NEAR_DAMPING = 1e-7, MOST_DAMPING = 1e8;

/* Keeps the scale of a parameter finite where the data say nothing of it. */
static const double LEAST_INFORMATION = 1e-9;

/* Of the expected fall in loss. Above the first the quadratic model is trusted more, and below the second
 * less. */
static const double GOOD_SHARE = 0.75, POOR_SHARE = 0.25;

typedef struct {
    double *x, loss, *gradient;
    qhi_normal *information;
} evaluation;

typedef struct {
    qhi_solver base;
    qhi_objective *objective;
    qhi_goal goal;
    evaluation at, trial;
    double *centre, *stiffness; /* of the Gaussian prior */
    double damping;
    size_t evaluations;
    bool tried_undamped, *moving;
    double *step, *feasible, *scales, *moving_scales, *ridges, *right, *product;
} solver;

static void start(qhi_solver *base, qhi_goal goal, const double *stiffness) {
    solver *self = (solver *)base;
    const qhi_objective *objective = self->objective;
    self->goal = goal;
    self->damping = goal.rough ? ROUGH_DAMPING : NEAR_DAMPING;
    self->evaluations = 0;
    self->tried_undamped = goal.rough;
    base->decrement = INFINITY;
    base->done = base->converged = false;
    for (size_t k = 0; k < objective->size; k++) {
        self->trial.x[k] = self->at.x[k] = fmin(fmax(base->x[k], objective->lower[k]), objective->upper[k]);
        self->centre[k] = goal.centre ? goal.centre[k] : self->at.x[k];
        self->stiffness[k] = stiffness ? stiffness[k] : 0;
    }
}

static qhi_status evaluate(qhi_context *context, solver *self, bool with_slopes, evaluation *at) {
    QHI_TRY(self->objective->evaluate(context, self->objective, at->x, &at->loss,
                                      with_slopes ? at->gradient : NULL,
                                      with_slopes ? at->information : NULL));
    for (size_t k = 0; k < self->objective->size; k++) {
        double stretch = at->x[k] - self->centre[k];
        at->loss += self->stiffness[k] * stretch * stretch / 2;
        at->gradient[k] += self->stiffness[k] * stretch;
    }
    return QHI_OK;
}

/* Parameters of one unit share one scale, so that damping holds back most those that the data hardly see. */
static void find_scales(solver *self) {
    size_t alike = self->objective->alike;
    double mean = 0, *diagonal = self->product;
    self->at.information->diagonal(self->at.information, diagonal);
    for (size_t k = 0; k < alike; k++)
        mean += (diagonal[k] + self->stiffness[k]) / (double)alike;
    for (size_t k = 0; k < self->objective->size; k++) {
        double own = diagonal[k] + self->stiffness[k],
               width = self->objective->widths ? self->objective->widths[k] : INFINITY;
        self->scales[k] =
            1 / sqrt((k < alike ? qhi_scaling_information(mean, own, width) : own) + LEAST_INFORMATION);
    }
}

/* The damped step of the moving parameters, given the steps of the others. */
static bool solve(solver *self) {
    size_t n = self->objective->size;
    for (size_t k = 0; k < n; k++)
        self->right[k] = self->moving[k] ? 0 : self->step[k];
    self->at.information->multiply(self->at.information, self->right, self->product);
    for (size_t k = 0; k < n; k++) {
        double scale = self->moving_scales[k] = self->moving[k] ? self->scales[k] : 0;
        self->ridges[k] = self->moving[k] ? self->damping + self->stiffness[k] * scale * scale : 1;
        self->right[k] = -scale * (self->at.gradient[k] + self->product[k]);
    }
    if (!self->at.information->solve(self->at.information, self->moving_scales, self->ridges, self->right))
        return false;
    for (size_t k = 0; k < n; k++)
        if (self->moving[k])
            self->step[k] = self->right[k] * self->scales[k];
    return true;
}

/* Goes from the feasible step towards the solved one, as far as the first bound, and stops that parameter
   there. So the quadratic model's loss only ever falls. Returns whether there was such a bound. */
static bool stop_at_first_bound(solver *self) {
    const qhi_objective *objective = self->objective;
    size_t n = objective->size, first = n;
    double share = 1;
    for (size_t k = 0; k < n; k++) {
        double change = self->step[k] - self->feasible[k],
               room = (change < 0 ? objective->lower[k] : objective->upper[k]) - self->at.x[k] -
                      self->feasible[k];
        if (self->moving[k] && change != 0 && room / change < share) {
            share = fmax(room / change, 0);
            first = k;
        }
    }
    for (size_t k = 0; k < n; k++)
        self->step[k] = self->feasible[k] += share * (self->step[k] - self->feasible[k]);
    if (first < n)
        self->moving[first] = false;
    return first < n;
}

static bool is_pushed_out(const solver *self, size_t k) {
    return self->at.gradient[k] > 0 ? self->at.x[k] <= self->objective->lower[k]
                                    : self->at.x[k] >= self->objective->upper[k];
}

/* Twice the fall in loss that the information expects of the step. */
static double expected_gain(solver *self) {
    double gain = 0;
    self->at.information->multiply(self->at.information, self->step, self->product);
    for (size_t k = 0; k < self->objective->size; k++)
        gain -= self->step[k] *
                (2 * self->at.gradient[k] + self->product[k] + self->stiffness[k] * self->step[k]);
    return gain;
}

/* False if the step at this damping cannot be solved for, or is too long. */
static bool place_trial(solver *self) {
    const qhi_objective *objective = self->objective;
    for (size_t k = 0; k < objective->size; k++) {
        self->moving[k] = !is_pushed_out(self, k);
        self->step[k] = self->feasible[k] = 0;
    }
    do
        if (!solve(self))
            return false;
    while (stop_at_first_bound(self));
    for (size_t k = 0; k < objective->size; k++) {
        if (objective->longest)
            self->step[k] = fmax(-objective->longest[k], fmin(self->step[k], objective->longest[k]));
        double moved = self->at.x[k] + self->step[k], rounding = 1e-12 * fabs(self->at.x[k]);
        self->trial.x[k] =
            moved < objective->lower[k] + rounding ? objective->lower[k] : fmin(moved, objective->upper[k]);
    }
    self->base.decrement = expected_gain(self);
    return objective->longest ? self->base.decrement >= 0 : objective->step_size(objective, self->step) <= 1;
}

/* Damping may hide a weak direction, so it is taken off once before the solver is called done. */
static void plan_step(solver *self) {
    qhi_solver *base = &self->base;
    find_scales(self);
    for (;;) {
        while (!place_trial(self) && self->damping < MOST_DAMPING)
            self->damping *= 4;
        if (base->decrement > self->goal.tolerance || self->tried_undamped)
            break;
        self->tried_undamped = true;
        self->damping = LEAST_DAMPING;
    }
    base->done = !(base->decrement > self->goal.tolerance) ||
                 self->evaluations >= self->goal.most_evaluations || self->damping >= MOST_DAMPING;
    base->converged = base->decrement <= fmax(self->goal.tolerance, QHI_NEAR_ENOUGH);
}

/* After a trial that failed, until the step is really another. */
static void shorten_step(solver *self) {
    double before = self->base.decrement;
    do
        self->damping *= 4;
    while (self->damping < MOST_DAMPING && !(place_trial(self) && self->base.decrement < 0.8 * before));
}

static qhi_status try_step(qhi_context *context, solver *self) {
    bool is_dear = self->objective->has_dear_slopes;
    QHI_TRY(evaluate(context, self, !is_dear, &self->trial));
    double rounding = 1e-13 * self->at.loss, fall = self->at.loss - self->trial.loss;
    bool is_rounding = fabs(fall) <= rounding && self->base.decrement <= 4 * rounding;
    double share = is_rounding ? 1 : 2 * fall / self->base.decrement;
    if (!(share > 0)) {
        shorten_step(self);
        return QHI_OK;
    }
    evaluation former = self->at;
    self->at = self->trial;
    self->trial = former;
    if (share > GOOD_SHARE)
        self->damping = fmax(self->damping / 10, LEAST_DAMPING);
    else if (share < POOR_SHARE)
        self->damping *= 4;
    return is_dear ? evaluate(context, self, true, &self->at) : QHI_OK;
}

static qhi_status step(qhi_context *context, qhi_solver *base) {
    solver *self = (solver *)base;
    if (base->done)
        return QHI_OK;
    QHI_TRY(self->evaluations++ == 0 ? evaluate(context, self, true, &self->at) : try_step(context, self));
    memcpy(base->x, self->at.x, self->objective->size * sizeof *base->x);
    base->loss = self->at.loss;
    base->next = self->trial.x;
    if (isfinite(base->loss))
        plan_step(self);
    else
        base->done = true;
    return QHI_OK;
}

qhi_status qhi_levenberg_marquardt(qhi_context *context, qhi_objective *objective, qhi_normal *first,
                                   qhi_normal *second, qhi_solver **made) {
    solver *self;
    QHI_NEW(context, self, 1);
    *self = (solver){.base = {.done = true, .start = start, .step = step},
                     .objective = objective,
                     .at.information = first,
                     .trial.information = second};
    double *next, **vectors[] = {&self->base.x,         &self->at.x,   &self->at.gradient,   &self->trial.x,
                                 &self->trial.gradient, &self->centre, &self->stiffness,     &self->step,
                                 &self->feasible,       &self->scales, &self->moving_scales, &self->ridges,
                                 &self->right,          &self->product};
    size_t count = sizeof vectors / sizeof *vectors;
    QHI_NEW_ZEROS(context, next, count * objective->size);
    for (size_t k = 0; k < count; k++, next += objective->size)
        *vectors[k] = next;
    QHI_NEW(context, self->moving, objective->size);
    *made = &self->base;
    return QHI_OK;
}
