/* What a likelihood does. Each method takes the coordinates of all parameters, and a stage: a table with the
   `last` reach to use, the `smoothing` and the `floor`. */
#include "binding/likelihood.h"
#include "likelihood/scatter.h"
#include "likelihood/trend.h"
#include "solver/dense_normal.h"

enum { SELF = 1, COORDINATES, STAGE, MORE };

/* Of an amplitude. The errors need fewer digits, but a free direction must keep under the 1e-9 of the
   information that the rank test allows. */
static const double INFORMATION_ACCURACY = 1e-6;

qhi_likelihood_object *qhi_check_likelihood(lua_State *L, int argument) {
    qhi_likelihood_object *self = luaL_checkudata(L, argument, QHI_LIKELIHOOD);
    if (!self->context->newest)
        luaL_error(L, "this fit has been closed");
    for (size_t k = 0; k < self->likelihood.set_count; k++)
        if (self->counts[k] && self->counts[k]->revision != self->revisions[k])
            luaL_error(L, "the counts were changed while they were being fitted");
    return self;
}

static qhi_likelihood_object *check_open(lua_State *L) {
    return qhi_check_likelihood(L, SELF);
}

static qhi_likelihood_object *check_at_point(lua_State *L) {
    qhi_likelihood_object *self = check_open(L);
    qhi_likelihood *likelihood = &self->likelihood;
    lua_settop(L, MORE + 1);
    qhi_check_numbers(L, COORDINATES, likelihood->table.size, likelihood->x + 1);
    for (size_t k = 0; k < likelihood->objective.size; k++)
        self->vector[k] = likelihood->x[likelihood->free[k]];
    luaL_checktype(L, STAGE, LUA_TTABLE);
    lua_pushvalue(L, STAGE);
    likelihood->last = qhi_number_field(L, "last", INFINITY);
    likelihood->smoothing =
        (qhi_smoothing){qhi_number_field(L, "smoothing", 0), qhi_number_field(L, "floor", 0)};
    self->adjoint.information_accuracy = qhi_number_field(L, "accuracy", INFORMATION_ACCURACY);
    lua_pop(L, 1);
    if (self->is_adjoint)
        qhi_model_allow(&self->adjoint.model, 0);
    return self;
}

static qhi_likelihood_object *check_with_data(lua_State *L) {
    qhi_likelihood_object *self = check_at_point(L);
    for (size_t k = 0; !self->is_adjoint && k < self->likelihood.set_count; k++)
        luaL_argcheck(L, self->likelihood.sets[k].observation, SELF, "nothing was observed");
    return self;
}

/* To the loss, and if asked its gradient. */
static int loss(lua_State *L) {
    qhi_likelihood_object *self = check_with_data(L);
    qhi_objective *objective = &self->likelihood.objective;
    double value, *gradient = NULL;
    if (lua_toboolean(L, MORE))
        gradient = qhi_check_allocate(L, qhi_push_scratch(L), objective->size, sizeof *gradient);
    QHI_CALL(L, self->context,
             objective->evaluate(self->context, objective, self->vector, &value, gradient, NULL));
    lua_pushnumber(L, value);
    if (gradient)
        qhi_push_numbers(L, gradient, objective->size);
    return gradient ? 2 : 1;
}

/* The stage also has the goal, a `stiffness` for the leading parameters, and the places that are `held`. */
static int start(lua_State *L) {
    qhi_likelihood_object *self = check_with_data(L);
    size_t n = self->likelihood.objective.size;
    if (!self->solver)
        QHI_CALL(L, self->context,
                 self->likelihood.new_solver(self->context, &self->likelihood, &self->solver));
    lua_pushvalue(L, STAGE);
    self->goal = (qhi_goal){.rough = qhi_boolean_field(L, "rough"),
                            .tolerance = qhi_number_field(L, "tolerance", 0),
                            .most_evaluations = qhi_size_field(L, "most", INT32_MAX)};
    double stiffness = qhi_number_field(L, "stiffness", 0);
    bool has_held = lua_getfield(L, STAGE, "held") == LUA_TTABLE;
    for (size_t k = 0; k < n; k++) {
        bool is_held = has_held && k >= self->likelihood.objective.alike;
        if (is_held) {
            lua_rawgeti(L, -1, (lua_Integer)k + 1);
            is_held = lua_toboolean(L, -1);
            lua_pop(L, 1);
        }
        self->solver->x[k] = self->vector[k];
        self->lower[n + k] = is_held ? self->vector[k] : self->lower[k];
        self->upper[n + k] = is_held ? self->vector[k] : self->upper[k];
        self->vector[k] = k < self->likelihood.objective.alike ? stiffness : 0;
    }
    self->solver->start(self->solver, self->goal, self->vector);
    return 0;
}

static qhi_likelihood_object *check_started(lua_State *L) {
    qhi_likelihood_object *self = check_open(L);
    luaL_argcheck(L, self->solver, SELF, "no solver has started");
    return self;
}

/* To whether the solver is done, and the squared distance that is left. */
static int step(lua_State *L) {
    qhi_likelihood_object *self = check_started(L);
    QHI_CALL(L, self->context, self->solver->step(self->context, self->solver));
    lua_pushboolean(L, self->solver->done);
    lua_pushnumber(L, self->solver->decrement);
    return 2;
}

static int point(lua_State *L) {
    qhi_likelihood_object *self = check_started(L);
    const qhi_solver *solver = self->solver;
    qhi_likelihood_place(&self->likelihood, solver->x);
    lua_createtable(L, 0, 4);
    qhi_push_numbers(L, self->likelihood.x + 1, self->likelihood.table.size);
    lua_setfield(L, -2, "x");
    qhi_set_number(L, "loss", solver->loss);
    qhi_set_boolean(L, "converged", solver->converged);
    return 1;
}

static int check_information_size(lua_State *L) {
    qhi_likelihood_object *self = check_open(L);
    if (self->is_adjoint)
        QHI_CALL(L, self->context, qhi_check_information_size(self->context, &self->adjoint.model));
    lua_pushboolean(L, true);
    return 1;
}

static int inform(lua_State *L) {
    check_information_size(L);
    lua_pop(L, 1);
    qhi_likelihood_object *self = check_with_data(L);
    qhi_objective *objective = &self->likelihood.objective;
    qhi_information_object *information = qhi_push_information(L, objective->size, objective);
    qhi_dense_normal normal = qhi_dense_normal_over(objective->size, information->matrix, NULL);
    double value = 0;
    QHI_CALL(L, self->context,
             objective->evaluate(self->context, objective, self->vector, &value, information->gradient,
                                 &normal.base));
    if (!isfinite(value))
        QHI_CALL(L, self->context,
                 QHI_FAIL(self->context, QHI_NOT_CONVERGED, "the likelihood is not finite"));
    return 1;
}

static void push_misfit(lua_State *L, const qhi_counts *counts, const qhi_goodness *goodness) {
    qhi_circuit worst[QHI_WORST_CIRCUITS];
    for (size_t k = 0; counts && k < goodness->worst_count; k++)
        worst[k] = counts->circuits[goodness->worst[k]];
    lua_createtable(L, 0, 5);
    qhi_set_number(L, "deviance", goodness->total.deviance);
    qhi_set_number(L, "mean", goodness->total.mean);
    qhi_set_number(L, "variance", goodness->total.variance);
    lua_newtable(L);
    for (size_t k = 0; k < goodness->worst_count; k++) {
        if (counts) {
            qhi_push_circuit(L, counts->probes, counts->measure, worst[k]);
        } else {
            lua_newtable(L);
            qhi_set_integer(L, "row", goodness->worst[k] + 1);
        }
        qhi_set_number(L, "nsigma", goodness->worst_sigmas[k]);
        lua_rawseti(L, -2, (lua_Integer)k + 1);
    }
    lua_setfield(L, -2, "worst");
}

/* To the misfit of each data set, and the information where that comes with it. */
static int test(lua_State *L) {
    qhi_likelihood_object *self = check_with_data(L);
    qhi_likelihood *likelihood = &self->likelihood;
    size_t n = self->is_adjoint ? 0 : likelihood->objective.size;
    qhi_goodness *goodness =
        qhi_check_allocate(L, qhi_push_scratch(L), likelihood->set_count, sizeof *goodness);
    qhi_information_object *information = qhi_push_information(L, n, &likelihood->objective);
    qhi_dense_normal normal = qhi_dense_normal_over(n, information->matrix, NULL);
    QHI_CALL(L, self->context,
             likelihood->test(self->context, likelihood, self->vector, goodness, information->gradient,
                              &normal.base));
    lua_newtable(L);
    for (size_t k = 0; k < likelihood->set_count; k++) {
        push_misfit(L, self->counts[k], &goodness[k]);
        lua_rawseti(L, -2, (lua_Integer)k + 1);
    }
    lua_pushvalue(L, -2);
    if (self->is_adjoint)
        lua_pop(L, 1);
    return self->is_adjoint ? 1 : 2;
}

/* With the information there and the places to hold: to each leading parameter's variance by the sandwich
   estimate. */
static int scatter(lua_State *L) {
    qhi_likelihood_object *self = check_with_data(L);
    const qhi_objective *objective = &self->likelihood.objective;
    luaL_argcheck(L, !self->is_adjoint, SELF, "it has no Jacobian");
    qhi_context *context = qhi_push_scratch(L);
    const double *covariance = qhi_check_inverse(L, context, MORE, MORE + 1, objective->size);
    QHI_CALL(L, context, qhi_scatter(context, &self->likelihood, covariance, self->vector));
    qhi_push_numbers(L, self->vector, objective->alike);
    return 1;
}

/* With a list for each data set of its circuits' times, or false for the reaches: to a list for each leading
   parameter, as qhi_add_trends sums it. */
static int trends(lua_State *L) {
    qhi_likelihood_object *self = check_with_data(L);
    qhi_likelihood *likelihood = &self->likelihood;
    luaL_argcheck(L, !self->is_adjoint, SELF, "it has no Jacobian");
    qhi_check_list(L, MORE, likelihood->set_count, likelihood->set_count);
    qhi_context *context = qhi_push_scratch(L);
    size_t terms = likelihood->objective.alike, each = 2 + likelihood->objective.size;
    double *sums = qhi_check_allocate(L, context, terms, each * sizeof *sums);
    for (size_t k = 0; k < likelihood->set_count; k++, lua_pop(L, 1)) {
        const qhi_experiment *experiment = likelihood->sets[k].device.experiment;
        double *times = qhi_check_allocate(L, context, experiment->length, sizeof *times);
        for (size_t index = 0; index < experiment->length; index++)
            times[index] = experiment->circuits[index].time;
        if (lua_rawgeti(L, MORE, (lua_Integer)k + 1) == LUA_TTABLE)
            qhi_check_numbers(L, lua_gettop(L), experiment->length, times);
        QHI_CALL(L, context, qhi_add_trends(context, likelihood, &likelihood->sets[k], times, sums));
    }
    lua_createtable(L, (int)terms, 0);
    for (size_t term = 0; term < terms; term++) {
        qhi_push_numbers(L, sums + term * each, each);
        lua_rawseti(L, -2, (lua_Integer)term + 1);
    }
    return 1;
}

typedef struct {
    const qhi_data_set *set;
    bool is_per_shot;
    size_t stride;
    double *values;
    qhi_matrix slopes;
} collection;

static void collect(void *shared, size_t circuit, size_t outcome, const double *row) {
    const collection *to = shared;
    const qhi_device *device = &to->set->device;
    size_t at = circuit * to->stride + outcome;
    double shots = device->experiment->circuits[circuit].shots;
    double scale = to->is_per_shot && shots > 0 ? 1 / sqrt(shots) : 1;
    to->values[at] = row[0];
    for (size_t column = 1; column <= device->columns; column++)
        to->slopes.data[at * to->slopes.rows + to->set->places[column]] = scale * row[column];
}

static int push_rows(lua_State *L, qhi_likelihood_object *self, bool weighs) {
    luaL_argcheck(L, !self->is_adjoint, SELF, "it has no Jacobian");
    qhi_data_set *set = &self->likelihood.sets[qhi_check_size(L, MORE, 1, self->likelihood.set_count) - 1];
    collection rows = {.set = set, .is_per_shot = weighs, .stride = qhi_set_stride(set)};
    size_t cells = set->device.experiment->length * rows.stride;
    rows.values = qhi_check_allocate(L, qhi_push_scratch(L), cells, sizeof *rows.values);
    if (self->likelihood.objective.size > 0)
        rows.slopes = qhi_push_matrix(L, self->likelihood.objective.size, cells);
    else
        lua_pushnil(L);
    QHI_CALL(L, self->context, qhi_read_set(self->context, &self->likelihood, set, weighs, collect, &rows));
    qhi_push_numbers(L, rows.values, cells);
    lua_pushinteger(L, (lua_Integer)rows.stride);
    lua_pushvalue(L, -3);
    return 3;
}

/* Of one data set: to each circuit's probabilities or channels in a flat list, how many places each circuit
   has there, and their derivatives by the free parameters as a matrix with a column for each place. */
static int predict(lua_State *L) {
    return push_rows(L, check_at_point(L), false);
}

/* The same for the weighted residuals, and the weighted Jacobian of one shot. */
static int weighted_rows(lua_State *L) {
    return push_rows(L, check_with_data(L), true);
}

static void write_cell(void *shared, size_t circuit, size_t outcome, const double *row) {
    const qhi_counts *counts = shared;
    ((double *)counts->cells)[circuit * counts->outcomes + outcome] =
        counts->circuits[circuit].shots * fmax(0, row[0]);
}

/* Writes shots times probability into the blank counts whose circuits the one data set has. */
static int fill(lua_State *L) {
    qhi_likelihood_object *self = check_at_point(L);
    qhi_counts *counts = qhi_check_counts(L, MORE);
    luaL_argcheck(L, !self->is_adjoint && self->counts[0] == counts && counts->exact, MORE, "not its own");
    QHI_CALL(
        L, self->context,
        qhi_read_set(self->context, &self->likelihood, self->likelihood.sets, false, write_cell, counts));
    for (size_t index = 0; index < counts->length; index++)
        qhi_counts_write(counts, index, (double *)counts->cells + index * counts->outcomes, 1);
    return 0;
}

/* Of one data set: to the multiplications that its states took in the last evaluation, and their size. */
static int effort(lua_State *L) {
    const qhi_likelihood_object *self = check_open(L);
    luaL_argcheck(L, !self->is_adjoint, SELF, "it has no device");
    const qhi_device *device =
        &self->likelihood.sets[qhi_check_size(L, 2, 1, self->likelihood.set_count) - 1].device;
    lua_pushnumber(L, device->work);
    lua_pushinteger(L, (lua_Integer)device->state_size);
    return 2;
}

const luaL_Reg QHI_LIKELIHOOD_METHODS[] = {{"loss", loss},
                                           {"start", start},
                                           {"step", step},
                                           {"point", point},
                                           {"check_information_size", check_information_size},
                                           {"inform", inform},
                                           {"test", test},
                                           {"scatter", scatter},
                                           {"trends", trends},
                                           {"predict", predict},
                                           {"weighted_rows", weighted_rows},
                                           {"fill", fill},
                                           {"effort", effort},
                                           {NULL, NULL}};
