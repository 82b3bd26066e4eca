#include "solver/lbfgs.h"

#include "linalg/real.h"

#include <math.h>
#include <string.h>

enum { MAX_HISTORY = 24, MAX_BACKTRACKS = 10 };

/* Past this many parameters the history is shorter, to save memory. */
enum { MANY_PARAMETERS = 10000, SHORT_HISTORY = 8 };

/* A squared distance below this is rounding. */
static const double LEAST_DECREMENT = 1e-9;

typedef struct {
    qhi_solver base;
    qhi_objective *objective;
    qhi_preconditioner *preconditioner;
    qhi_goal goal;
    bool must_start, retried, *moving; /* each parameter after the first `alike` */
    size_t evaluations, iterations, next_refresh, backtracks;
    double *gradient, *trial, *trial_gradient, *direction, length;
    size_t depth, stored;
    double *steps[MAX_HISTORY], *changes[MAX_HISTORY]; /* of x and of the gradient, the newest first */
} solver;

static void start(qhi_solver *base, qhi_goal goal, const double *stiffness) {
    (void)stiffness;
    solver *self = (solver *)base;
    self->goal = goal;
    self->must_start = true;
    base->done = base->converged = self->retried = false;
    self->evaluations = self->iterations = self->stored = 0;
    base->decrement = INFINITY;
    self->preconditioner->allow(self->preconditioner, goal.tolerance);
}

/* A pair that moved a parameter which now stands still says nothing about the others. */
static double pair_curvature(const solver *self, size_t pair) {
    size_t n = self->objective->size, alike = self->objective->alike;
    for (size_t k = alike; k < n; k++)
        if (!self->moving[k - alike] && self->steps[pair][k] != 0)
            return 0;
    return qhi_dot(n, self->steps[pair], self->changes[pair]);
}

/* Where the preconditioner is only an estimate, the last step tells by how much it is off. */
static qhi_status find_scale(qhi_context *context, solver *self, double *scale) {
    size_t n = self->objective->alike;
    *scale = 1;
    if (self->stored == 0 || self->preconditioner->is_exact)
        return QHI_OK;
    memcpy(self->direction, self->changes[0], n * sizeof(double));
    QHI_TRY(self->preconditioner->divide(context, self->preconditioner, NULL, self->direction));
    double ratio =
        qhi_dot(n, self->steps[0], self->changes[0]) / qhi_dot(n, self->direction, self->changes[0]);
    *scale = ratio > 0 ? fmin(fmax(ratio, 0.05), 100) : 1;
    return QHI_OK;
}

static qhi_status two_loops(qhi_context *context, solver *self, double scale) {
    size_t n = self->objective->size, stored = self->stored;
    double *v = self->direction, curvatures[MAX_HISTORY], shares[MAX_HISTORY];
    for (size_t k = 0; k < n; k++)
        v[k] = -self->gradient[k];
    for (size_t pair = 0; pair < stored; pair++) {
        curvatures[pair] = pair_curvature(self, pair);
        shares[pair] = curvatures[pair] > 0 ? qhi_dot(n, self->steps[pair], v) / curvatures[pair] : 0;
        qhi_axpy(n, -shares[pair], self->changes[pair], v);
    }
    QHI_TRY(self->preconditioner->divide(context, self->preconditioner, self->moving, v));
    for (size_t k = 0; k < self->objective->alike; k++)
        v[k] *= scale;
    for (size_t pair = stored; pair-- > 0;)
        if (curvatures[pair] > 0)
            qhi_axpy(n, shares[pair] - qhi_dot(n, self->changes[pair], v) / curvatures[pair],
                     self->steps[pair], v);
    return QHI_OK;
}

/* Stills each parameter at a bound that `vector` times `sign` would push out. Returns whether any was. */
static bool still_at_bounds(solver *self, const double *vector, double sign) {
    const qhi_objective *objective = self->objective;
    const double *x = self->base.x;
    bool any = false, *moving = self->moving;
    for (size_t k = objective->alike; k < objective->size; k++, moving++) {
        double push = sign * vector[k];
        bool blocked = (x[k] <= objective->lower[k] && push < 0) || (x[k] >= objective->upper[k] && push > 0);
        any |= *moving && blocked;
        *moving &= !blocked;
    }
    return any;
}

static qhi_status choose_direction(qhi_context *context, solver *self) {
    const qhi_objective *objective = self->objective;
    qhi_solver *base = &self->base;
    double scale;
    for (size_t k = objective->alike; k < objective->size; k++)
        self->moving[k - objective->alike] = objective->lower[k] < objective->upper[k];
    still_at_bounds(self, self->gradient, -1);
    QHI_TRY(find_scale(context, self, &scale));
    do
        QHI_TRY(two_loops(context, self, scale));
    while (still_at_bounds(self, self->direction, 1));
    base->decrement = -qhi_dot(objective->size, self->gradient, self->direction);
    if (!isfinite(base->decrement))
        return QHI_FAIL(context, QHI_NOT_CONVERGED, "the likelihood is not finite");
    base->done = base->converged = base->decrement <= self->goal.tolerance;
    self->length = fmin(1, 1 / objective->step_size(objective, self->direction));
    self->backtracks = 0;
    return QHI_OK;
}

static qhi_status refresh(qhi_context *context, solver *self) {
    QHI_TRY(self->preconditioner->refresh(context, self->preconditioner, self->base.x, self->goal.rough));
    if (self->preconditioner->is_exact)
        self->stored = 0;
    self->next_refresh = 3 * self->iterations + 4;
    return choose_direction(context, self);
}

static void accept_trial(solver *self, double loss) {
    size_t last = self->depth - 1;
    double *step = self->steps[last], *change = self->changes[last];
    memmove(self->steps + 1, self->steps, last * sizeof(double *));
    memmove(self->changes + 1, self->changes, last * sizeof(double *));
    self->steps[0] = step;
    self->changes[0] = change;
    self->stored = qhi_min(self->stored + 1, self->depth);
    for (size_t k = 0; k < self->objective->size; k++) {
        step[k] = self->trial[k] - self->base.x[k];
        change[k] = self->trial_gradient[k] - self->gradient[k];
        self->base.x[k] = self->trial[k];
        self->gradient[k] = self->trial_gradient[k];
    }
    self->base.loss = loss;
    self->iterations++;
}

/* Returns the step length at which the first bound is met. */
static double place_trial(solver *self) {
    const qhi_objective *objective = self->objective;
    double first_hit = INFINITY;
    for (size_t k = 0; k < objective->size; k++)
        self->trial[k] = self->base.x[k] + self->length * self->direction[k];
    for (size_t k = objective->alike; k < objective->size; k++) {
        double inside = fmin(fmax(self->trial[k], objective->lower[k]), objective->upper[k]);
        if (self->moving[k - objective->alike] && inside != self->trial[k]) {
            first_hit = fmin(first_hit, (inside - self->base.x[k]) / self->direction[k] * (1 + 1e-9));
            self->trial[k] = inside;
        }
    }
    return first_hit;
}

static void stop(solver *self) {
    self->base.converged = self->base.decrement < QHI_NEAR_ENOUGH;
    self->base.done = true;
}

/* An exact preconditioner costs dozens of steps, so it is kept for as long as each step gains a digit. */
static qhi_status after_step(qhi_context *context, solver *self) {
    double before = self->base.decrement;
    bool is_due = self->iterations >= self->next_refresh;
    if (is_due && !self->preconditioner->is_exact)
        return refresh(context, self);
    QHI_TRY(choose_direction(context, self));
    return is_due && !self->base.converged && self->base.decrement > 0.1 * before ? refresh(context, self)
                                                                                  : QHI_OK;
}

/* Backtracks to the least of a parabola, or to the first bound. If that keeps failing, it starts once more
   with no history and at full accuracy. */
static void shorten_step(solver *self, double slope, double rise, double first_hit) {
    if (++self->backtracks < MAX_BACKTRACKS && self->base.decrement > LEAST_DECREMENT) {
        double parabola = self->length * fmin(0.5, fmax(0.1, -slope / (2 * (rise - slope))));
        bool takes_bound =
            first_hit < self->length * 0.999 && (slope >= 0 || first_hit > parabola || self->backtracks > 2);
        self->length = takes_bound ? first_hit : parabola;
    } else if (self->retried || self->base.decrement <= LEAST_DECREMENT) {
        stop(self);
    } else {
        self->retried = self->must_start = true;
        self->stored = 0;
        self->preconditioner->allow(self->preconditioner, 0);
    }
}

static qhi_status try_step(qhi_context *context, solver *self) {
    double first_hit = place_trial(self), loss, slope = 0;
    QHI_TRY(
        self->objective->evaluate(context, self->objective, self->trial, &loss, self->trial_gradient, NULL));
    for (size_t k = 0; k < self->objective->size; k++)
        slope += self->gradient[k] * (self->trial[k] - self->base.x[k]);
    double rise = loss - self->base.loss;
    if (slope < 0 && rise <= 1e-4 * slope + 1e-13 * self->base.loss) { /* Armijo's condition */
        accept_trial(self, loss);
        return after_step(context, self);
    }
    shorten_step(self, slope, rise, first_hit);
    return QHI_OK;
}

static qhi_status step(qhi_context *context, qhi_solver *base) {
    solver *self = (solver *)base;
    if (!base->done && !self->must_start && self->evaluations >= self->goal.most_evaluations)
        stop(self);
    if (base->done)
        return QHI_OK;
    self->evaluations++;
    if (!self->must_start)
        return try_step(context, self);
    self->must_start = false;
    QHI_TRY(self->objective->evaluate(context, self->objective, base->x, &base->loss, self->gradient, NULL));
    return refresh(context, self);
}

qhi_status qhi_lbfgs(qhi_context *context, qhi_objective *objective, qhi_preconditioner *preconditioner,
                     qhi_solver **made) {
    size_t n = objective->size;
    solver *self;
    QHI_NEW(context, self, 1);
    *self = (solver){.base = {.done = true, .start = start, .step = step},
                     .objective = objective,
                     .preconditioner = preconditioner,
                     .depth = n > MANY_PARAMETERS ? SHORT_HISTORY : MAX_HISTORY};
    double *next,
        **vectors[] = {&self->base.x, &self->gradient, &self->trial, &self->trial_gradient, &self->direction};
    QHI_NEW_ZEROS(context, next, (5 + 2 * self->depth) * n);
    for (size_t k = 0; k < 5; k++, next += n)
        *vectors[k] = next;
    for (size_t k = 0; k < self->depth; k++, next += 2 * n) {
        self->steps[k] = next;
        self->changes[k] = next + n;
    }
    QHI_NEW(context, self->moving, n - objective->alike);
    *made = &self->base;
    return QHI_OK;
}
