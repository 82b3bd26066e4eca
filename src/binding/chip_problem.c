/* The local fit, in steps that Lua steers. */
#include "base/random.h"
#include "binding/chip.h"
#include "chip/bit_order.h"
#include "chip/idle.h"
#include "chip/normal.h"
#include "chip/objective.h"
#include "chip/observe.h"
#include "chip/rows.h"
#include "chip/sandwich.h"
#include "chip/setup.h"
#include "solver/levenberg_marquardt.h"

#include <math.h>
#include <string.h>

#define PROBLEM "qhi.chip_problem"

enum { MOST_TERMS = 1 << 20, COUNTS_VALUE = 1, CONTEXT_VALUE };

typedef struct {
    qhi_chip_problem problem;
    qhi_chip_objective objective;
    qhi_solver *solver;
    qhi_context *context; /* NULL once closed */
} handle;

static size_t size_at(lua_State *L, int table, size_t index, size_t least, size_t most) {
    lua_rawgeti(L, table, (lua_Integer)index + 1);
    size_t value = qhi_check_size(L, -1, least, most);
    lua_pop(L, 1);
    return value;
}

/* A word is { qubit, letter, qubit, letter, ..., parameter =, factor = }, with its qubits rising. */
static qhi_chip_term read_term(lua_State *L, int at, const qhi_chip_model *model) {
    qhi_chip_term term = {.weight = (uint8_t)(qhi_check_list(L, at, 2, (size_t)2 * QHI_TERM_QUBITS) / 2)};
    for (size_t j = 0, least = 1; j < term.weight; least = term.qubits[j++] + 2) {
        term.qubits[j] = (uint32_t)size_at(L, at, 2 * j, least, model->qubits) - 1;
        term.letters[j] = (uint8_t)size_at(L, at, 2 * j + 1, QHI_X, QHI_Y);
    }
    bool known = lua_getfield(L, at, "parameter") == LUA_TNIL;
    term.parameter = known ? QHI_NONE : (uint32_t)qhi_check_size(L, -1, 1, model->hamiltonian_parameters) - 1;
    term.factor = lua_getfield(L, at, "factor") == LUA_TNIL ? 1 : qhi_check_finite(L, -1);
    lua_pop(L, 2);
    return term;
}

static qhi_chip_term *read_terms(lua_State *L, int argument, qhi_context *context,
                                 const qhi_chip_model *model, size_t *count) {
    *count = qhi_check_list(L, argument, 0, MOST_TERMS);
    qhi_chip_term *terms = qhi_check_allocate(L, context, *count, sizeof *terms);
    for (size_t k = 0; k < *count; k++) {
        lua_rawgeti(L, argument, (lua_Integer)k + 1);
        terms[k] = read_term(L, lua_gettop(L), model);
        lua_pop(L, 1);
    }
    return terms;
}

/* From the list of edges { a, b, a, b, ... }, each with a below b. */
static void read_sites(lua_State *L, int argument, qhi_context *context, qhi_chip_problem *problem) {
    size_t qubits = problem->model.qubits, edges = qhi_check_list(L, argument, 0, MOST_TERMS) / 2;
    problem->site_count = qubits + edges;
    problem->sites = qhi_check_allocate(L, context, problem->site_count, sizeof *problem->sites);
    for (uint32_t q = 0; q < qubits; q++)
        problem->sites[q] = (qhi_site){q, QHI_NONE};
    for (size_t k = 0; k < edges; k++) {
        size_t first = size_at(L, argument, 2 * k, 1, qubits);
        problem->sites[qubits + k] =
            (qhi_site){(uint32_t)first - 1, (uint32_t)size_at(L, argument, 2 * k + 1, first + 1, qubits) - 1};
    }
}

/* (counts, words, parameters of H, edges, time unit, threads) */
static int new_problem(lua_State *L) {
    qhi_chip_counts *counts = qhi_check_chip_counts(L, 1);
    lua_settop(L, 6);
    handle *made = memset(lua_newuserdatauv(L, sizeof *made, 2), 0, sizeof *made);
    luaL_setmetatable(L, PROBLEM);
    lua_pushvalue(L, 1);
    lua_setiuservalue(L, -2, COUNTS_VALUE);
    qhi_context *context = qhi_push_lasting_context(L);
    lua_setiuservalue(L, -2, CONTEXT_VALUE);
    context->threads = qhi_opt_threads(L, 6);
    qhi_chip_model *model = &made->problem.model;
    model->qubits = counts->qubits;
    model->hamiltonian_parameters = qhi_check_size(L, 3, 0, MOST_TERMS);
    model->terms = read_terms(L, 2, context, model, &model->term_count);
    read_sites(L, 4, context, &made->problem);
    QHI_CALL(L, context, qhi_chip_problem_init(context, &made->problem, counts, qhi_check_finite(L, 5)));
    luaL_argcheck(L, made->problem.circuit_count > 0, 1, "no shots");
    qhi_chip_objective *objective = &made->objective;
    QHI_CALL(L, context, qhi_chip_objective_init(context, &made->problem, objective));
    qhi_normal *normal = &objective->normal.base;
    QHI_CALL(L, context, qhi_levenberg_marquardt(context, &objective->base, normal, normal, &made->solver));
    made->context = context;
    objective->fixed = context->newest;
    return 1;
}

static int close_problem(lua_State *L) {
    handle *own = luaL_checkudata(L, 1, PROBLEM);
    if (own->context)
        qhi_release(own->context, NULL);
    own->context = NULL;
    return 0;
}

typedef enum { OPEN, PREDICTED, LINEAR } stage;

static handle *check_problem(lua_State *L, stage needed) {
    handle *own = luaL_checkudata(L, 1, PROBLEM);
    luaL_argcheck(L, own->context, 1, "the problem is closed");
    luaL_argcheck(L, needed < PREDICTED || own->problem.active > 0, 1, "nothing is predicted");
    luaL_argcheck(L, needed < LINEAR || own->objective.is_linear, 1, "it is not linearised");
    return own;
}

static qhi_context *push_scratch_for(lua_State *L, const handle *own) {
    qhi_context *context = qhi_push_scratch(L);
    context->threads = own->context->threads;
    return context;
}

/* With room for a list of variances. */
static double *read_by_parameter(lua_State *L, int argument, qhi_context *context,
                                 const qhi_chip_model *model) {
    double *numbers = qhi_check_allocate(L, context, qhi_chip_variance_count(model), sizeof *numbers);
    qhi_check_numbers(L, argument, qhi_chip_parameters(model), numbers);
    return numbers;
}

static int push_sizes(lua_State *L, qhi_cone_sizes sizes) {
    lua_createtable(L, 0, 4);
    qhi_set_integer(L, "words", sizes.words);
    qhi_set_integer(L, "links", sizes.links);
    qhi_set_integer(L, "most_words", sizes.most_words);
    if (sizes.too_wide)
        qhi_set_number(L, "time_that_fits", sizes.time_that_fits);
    return 1;
}

/* Only the circuits up to the time at this argument will count. */
static void activate(lua_State *L, int argument, handle *own) {
    qhi_chip_problem *problem = &own->problem;
    double longest = qhi_check_finite(L, argument);
    luaL_argcheck(L, longest >= problem->times[0], argument, "before the first time");
    problem->active = 0;
    while (problem->active < problem->circuit_count && problem->times[problem->active] <= longest)
        problem->active++;
    own->solver->done = true;
}

/* (values, longest time, cut) */
static int predict(lua_State *L) {
    handle *own = check_problem(L, OPEN);
    double cut = qhi_check_finite(L, 4);
    qhi_check_numbers(L, 2, own->objective.base.size, own->problem.values);
    activate(L, 3, own);
    own->objective.is_predicted = false;
    qhi_context *context = push_scratch_for(L, own);
    QHI_CALL(L, context, qhi_chip_predict(context, &own->problem, cut, &own->objective.predicted));
    return push_sizes(L, own->objective.predicted);
}

static int try_cut(lua_State *L) {
    const handle *own = check_problem(L, PREDICTED);
    double cut = qhi_check_finite(L, 2);
    qhi_context *context = push_scratch_for(L, own);
    qhi_cone_sizes sizes;
    QHI_CALL(L, context,
             qhi_chip_try_cut(context, &own->problem, own->objective.predicted.widest, cut, &sizes));
    return push_sizes(L, sizes);
}

/* The predicted means of a site, as they are read, by circuit. */
static int means(lua_State *L) {
    const qhi_chip_problem *problem = &check_problem(L, PREDICTED)->problem;
    size_t site = qhi_check_size(L, 2, 1, problem->site_count) - 1;
    for (int seen = 0; seen < 2; seen++) {
        lua_newtable(L);
        for (size_t c = 0; c < problem->active; c++) {
            lua_pushnumber(L,
                           seen ? qhi_row_at(problem, site, c)->seen : qhi_row_predicted(problem, site, c));
            lua_rawseti(L, -2, (lua_Integer)c + 1);
        }
    }
    return 2;
}

static int probe_agreement(lua_State *L) {
    lua_pushnumber(L, qhi_chip_probe_agreement(&check_problem(L, OPEN)->problem, lua_toboolean(L, 2)));
    return 1;
}

/* (whether slopes by the errors of the pulses will be asked for) */
static int want_pulses(lua_State *L) {
    handle *own = check_problem(L, OPEN);
    own->objective.is_predicted &= own->problem.wants_pulses == lua_toboolean(L, 2);
    own->problem.wants_pulses = lua_toboolean(L, 2);
    return 0;
}

static int weigh(lua_State *L) {
    qhi_chip_weigh(&check_problem(L, PREDICTED)->problem, lua_toboolean(L, 2));
    return 0;
}

static int loss(lua_State *L) {
    lua_pushnumber(L, qhi_chip_loss(&check_problem(L, PREDICTED)->problem));
    return 1;
}

/* The cut is at this argument, and the least turn at the next. */
static qhi_cone_request read_request(lua_State *L, int argument, const qhi_chip_problem *problem) {
    qhi_cone_request request = {.values = problem->values,
                                .cut = qhi_check_finite(L, argument),
                                .only = QHI_NONE,
                                .least_turn = qhi_check_finite(L, argument + 1)};
    luaL_argcheck(L, request.least_turn > 0, argument + 1, "not above 0");
    return request;
}

/* From a list of whether each parameter is free. The others are held at these values. */
static void read_bounds(lua_State *L, int argument, const double *values, qhi_chip_objective *objective) {
    luaL_checktype(L, argument, LUA_TTABLE);
    for (size_t k = 0; k < objective->base.size; lua_pop(L, 1), k++) {
        lua_rawgeti(L, argument, (lua_Integer)k + 1);
        objective->lower[k] = lua_toboolean(L, -1) ? -INFINITY : values[k];
        objective->upper[k] = lua_toboolean(L, -1) ? INFINITY : values[k];
    }
}

/* (whether each parameter is free, cut, least turn) */
static int linearise(lua_State *L) {
    handle *own = check_problem(L, PREDICTED);
    own->solver->done = true;
    own->objective.slopes = read_request(L, 3, &own->problem);
    read_bounds(L, 2, own->problem.values, &own->objective);
    QHI_CALL(L, own->context, qhi_chip_objective_linearise(&own->objective));
    return push_sizes(L, own->objective.linearised);
}

/* Pushes a field of argument 2, and gives its slot. */
static int field(lua_State *L, const char *name) {
    lua_getfield(L, 2, name);
    return lua_gettop(L);
}

/* (a qhi.ChipGoal) */
static int start(lua_State *L) {
    handle *own = check_problem(L, OPEN);
    qhi_chip_objective *objective = &own->objective;
    luaL_checktype(L, 2, LUA_TTABLE);
    qhi_context *context = push_scratch_for(L, own);
    size_t size = objective->base.size, was_active = own->problem.active;
    double cut = qhi_check_finite(L, field(L, "cut"));
    activate(L, field(L, "time"), own);
    objective->is_predicted &= cut == objective->cut && was_active == own->problem.active;
    objective->is_linear &= lua_toboolean(L, field(L, "keeps_slopes")) && was_active == own->problem.active;
    objective->linearised.too_wide = false;
    objective->cut = cut;
    objective->reuse = qhi_check_finite(L, field(L, "reuse"));
    objective->weighs_by_prediction = lua_toboolean(L, field(L, "weighs_by_prediction"));
    qhi_check_numbers(L, field(L, "start"), size, own->solver->x);
    qhi_check_numbers(L, field(L, "longest"), size, objective->longest);
    read_bounds(L, field(L, "free"), own->solver->x, objective);
    qhi_goal goal = {.most_evaluations = qhi_check_size(L, field(L, "most"), 1, LUA_MAXINTEGER),
                     .centre = read_by_parameter(L, field(L, "centre"), context, &own->problem.model)};
    own->solver->start(own->solver, goal,
                       read_by_parameter(L, field(L, "stiffness"), context, &own->problem.model));
    return 0;
}

/* (cut of the slopes, least turn) to a qhi.ChipStep, or to nothing once the solver is done. */
static int step(lua_State *L) {
    handle *own = check_problem(L, PREDICTED);
    qhi_chip_objective *objective = &own->objective;
    size_t before = objective->linearisations;
    objective->slopes = read_request(L, 2, &own->problem);
    if (own->solver->done)
        return 0;
    QHI_CALL(L, own->context, own->solver->step(own->context, own->solver));
    lua_createtable(L, 0, 6);
    qhi_push_numbers(L, own->solver->x, objective->base.size);
    lua_setfield(L, -2, "from");
    qhi_push_numbers(L, own->solver->next, objective->base.size);
    lua_setfield(L, -2, "to");
    push_sizes(L, objective->predicted);
    lua_setfield(L, -2, "predicted");
    push_sizes(L, objective->linearised);
    lua_setfield(L, -2, "linearised");
    qhi_set_number(L, "loss", 2 * own->solver->loss);
    qhi_set_boolean(L, "has_new_slopes", objective->linearisations > before);
    return 1;
}

/* (stiffness) to the variances that independent rows would give. */
static int variances(lua_State *L) {
    const handle *own = check_problem(L, LINEAR);
    lua_settop(L, 2);
    qhi_context *context = push_scratch_for(L, own);
    double *numbers = read_by_parameter(L, 2, context, &own->problem.model);
    qhi_band factor;
    QHI_CALL(L, context, qhi_chip_factor(context, &own->problem, numbers, NULL, 0, &factor));
    QHI_CALL(L, context, qhi_chip_variances(context, &own->problem, &factor, numbers));
    qhi_push_numbers(L, numbers, qhi_chip_parameters(&own->problem.model));
    return 1;
}

static void push_misfit(lua_State *L, qhi_misfit misfit) {
    lua_createtable(L, 0, 3);
    qhi_set_number(L, "loss", misfit.loss);
    qhi_set_number(L, "mean", misfit.mean);
    qhi_set_number(L, "variance", misfit.variance);
}

/* (stiffness, whether the experiment is only planned) */
static int judge(lua_State *L) {
    const handle *own = check_problem(L, LINEAR);
    lua_settop(L, 3);
    qhi_context *context = push_scratch_for(L, own);
    const double *stiffness = read_by_parameter(L, 2, context, &own->problem.model);
    qhi_chip_verdict verdict;
    QHI_CALL(L, context, qhi_chip_judge(context, &own->problem, stiffness, lua_toboolean(L, 3), &verdict));
    push_misfit(L, verdict.whole);
    qhi_set_number(L, "fitted", verdict.fitted);
    qhi_push_numbers(L, verdict.variances, qhi_chip_variance_count(&own->problem.model));
    lua_setfield(L, -2, "variances");
    lua_newtable(L);
    for (size_t s = 0; s < own->problem.site_count; s++) {
        push_misfit(L, verdict.sites[s]);
        lua_rawseti(L, -2, (lua_Integer)s + 1);
    }
    lua_setfield(L, -2, "sites");
    return 1;
}

/* (words, cut, least turn) */
static int screen(lua_State *L) {
    const handle *own = check_problem(L, PREDICTED);
    qhi_cone_request request = read_request(L, 3, &own->problem);
    qhi_context *context = push_scratch_for(L, own);
    size_t count;
    const qhi_chip_term *candidates = read_terms(L, 2, context, &own->problem.model, &count);
    double *sigmas = qhi_check_allocate(L, context, count, sizeof *sigmas);
    QHI_CALL(L, context, qhi_chip_screen(context, &own->problem, candidates, count, &request, sigmas));
    qhi_push_numbers(L, sigmas, count);
    return 1;
}

static size_t size_field(lua_State *L, int table, const char *name) {
    lua_getfield(L, table, name);
    return qhi_check_size(L, -1, 0, LUA_MAXINTEGER);
}

/* (counts, words of Z with their factors, the other parameters, seed, list of circuits) */
static int sample_idle(lua_State *L) {
    qhi_chip_counts *counts = qhi_check_chip_counts(L, 1);
    uint64_t seed = (uint64_t)luaL_checkinteger(L, 4);
    size_t circuits = qhi_check_list(L, 5, 0, QHI_CHIP_MAX_CIRCUITS), before = counts->bytes;
    qhi_context *context = qhi_push_scratch(L);
    qhi_chip_model model = {.qubits = counts->qubits};
    model.terms = read_terms(L, 2, context, &model, &model.term_count);
    const double *values = read_by_parameter(L, 3, context, &model);
    QHI_CALL(L, context, qhi_chip_model_index(context, &model));
    for (int at = lua_gettop(L) + 1, c = 1; (size_t)c <= circuits; lua_settop(L, at - 1), c++) {
        luaL_argcheck(L, lua_rawgeti(L, 5, c) == LUA_TTABLE, 5, "not circuits");
        size_t probe_length, setting_length, shots = size_field(L, at, "shots");
        lua_getfield(L, at, "probe");
        const char *probe = luaL_checklstring(L, -1, &probe_length);
        lua_getfield(L, at, "setting");
        const char *setting = luaL_checklstring(L, -1, &setting_length);
        lua_getfield(L, at, "time");
        qhi_chip_circuit *circuit;
        QHI_CALL(L, context,
                 qhi_chip_enter(context, counts, probe, probe_length, setting, setting_length,
                                qhi_check_finite(L, -1), &circuit));
        QHI_CALL(L, context,
                 qhi_chip_sample_idle(context, &model, values, qhi_mix(~seed, (uint64_t)c), shots, counts,
                                      circuit));
    }
    qhi_charge_collector(L, counts->bytes - before);
    return 0;
}

void qhi_open_chip_problem(lua_State *L) {
    static const luaL_Reg methods[] = {{"predict", predict},
                                       {"means", means},
                                       {"weigh", weigh},
                                       {"want_pulses", want_pulses},
                                       {"loss", loss},
                                       {"linearise", linearise},
                                       {"start", start},
                                       {"step", step},
                                       {"variances", variances},
                                       {"judge", judge},
                                       {"screen", screen},
                                       {"try_cut", try_cut},
                                       {"probe_agreement", probe_agreement},
                                       {"close", close_problem},
                                       {NULL, NULL}};
    static const luaL_Reg metamethods[] = {{"__close", close_problem}, {NULL, NULL}};
    static const luaL_Reg functions[] = {
        {"chip_problem", new_problem}, {"chip_sample_idle", sample_idle}, {NULL, NULL}};
    qhi_define_class(L, PROBLEM, methods, metamethods);
    luaL_setfuncs(L, functions, 0);
}
