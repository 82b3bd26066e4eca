/* Makes likelihoods: see qhi.LikelihoodOptions in likelihood.d.lua. */
#include "binding/likelihood.h"
#include "binding/terms.h"

/* With the options on top. The first `leading` parameters are free, and those that `free` lists. */
static void read_parameters(lua_State *L, qhi_likelihood_object *self) {
    qhi_likelihood *likelihood = &self->likelihood;
    size_t size = qhi_push_list_field(L, "parameters"), listed = 0;
    lua_pushvalue(L, -2);
    size_t leading = qhi_size_field(L, "leading", size);
    const size_t *others = qhi_sizes_field(L, self->context, "free", size, &listed);
    lua_pop(L, 1);
    size_t n = leading + listed, *free = qhi_check_allocate(L, self->context, n, sizeof *free);
    bool *is_free = qhi_check_allocate(L, self->context, size + 1, sizeof *is_free);
    double *origins = qhi_check_allocate(L, self->context, 3 * (size + 1) + 7 * n, sizeof *origins),
           *scales = origins + size + 1, *longest_steps = scales + 2 * (size + 1);
    likelihood->x = scales + size + 1;
    self->vector = longest_steps + n;
    self->lower = self->vector + n;
    self->upper = self->lower + 2 * n;
    double *widths = self->upper + 2 * n;
    for (size_t k = 0; k < n; k++, lua_pop(L, 1)) {
        free[k] = k < leading ? k + 1 : others[k - leading];
        luaL_argcheck(L, free[k] > 0 && !is_free[free[k]], 1, "expected each free parameter once");
        is_free[free[k]] = true;
        qhi_push_entry(L, free[k] - 1);
        self->lower[k] = qhi_number_field(L, "lower", -INFINITY);
        self->upper[k] = qhi_number_field(L, "upper", INFINITY);
        widths[k] = qhi_number_field(L, "width", INFINITY);
        longest_steps[k] = qhi_number_field(L, "longest_step", INFINITY);
    }
    for (size_t k = 1; !self->is_adjoint && k <= size; k++, lua_pop(L, 1)) {
        qhi_push_entry(L, k - 1);
        origins[k] = qhi_number_field(L, "origin", 0);
        scales[k] = qhi_number_field(L, "gain", 1);
    }
    lua_pop(L, 1);
    likelihood->objective = (qhi_objective){
        .size = n, .alike = leading, .lower = self->lower + n, .upper = self->upper + n, .widths = widths};
    likelihood->table = (qhi_parameter_table){size, origins, scales, is_free};
    likelihood->free = free;
    likelihood->longest_steps = longest_steps;
}

/* Leaves it on the stack under the options. */
static qhi_likelihood_object *push_likelihood(lua_State *L, bool is_adjoint, size_t sets) {
    qhi_context *context;
    qhi_likelihood_object *self = qhi_push_owner(L, sizeof *self, 1, &context);
    self->context = context;
    self->is_adjoint = is_adjoint;
    self->likelihood.set_count = sets;
    self->counts = qhi_check_allocate(L, context, sets, sizeof(qhi_counts *));
    self->revisions = qhi_check_allocate(L, context, sets, sizeof *self->revisions);
    lua_pushvalue(L, 1);
    context->threads = qhi_size_field(L, "threads", 1 << 16);
    read_parameters(L, self);
    return self;
}

static void read_priors(lua_State *L, qhi_likelihood_object *self) {
    size_t count = self->likelihood.prior_count = qhi_push_list_field(L, "priors");
    qhi_prior *priors = qhi_check_allocate(L, self->context, count, sizeof *priors);
    for (size_t k = 0; k < count; k++, lua_pop(L, 2)) {
        qhi_push_entry(L, k);
        size_t n = 1;
        priors[k].parameters =
            qhi_sizes_field(L, self->context, "parameters", self->likelihood.table.size, &n);
        priors[k].means = qhi_numbers_field(L, self->context, "means", &(size_t){n});
        double *precision = qhi_check_allocate(L, self->context, n * n, sizeof *precision);
        lua_getfield(L, -1, "precision");
        qhi_matrix given = qhi_check_shape(L, -1, n, n);
        for (size_t at = 0; at < n * n; at++)
            precision[at] = creal(given.data[at]);
        priors[k].length = n;
        priors[k].precision = precision;
    }
    lua_pop(L, 1);
    self->likelihood.priors = priors;
}

/* With the set's specification on top. */
static void read_set(lua_State *L, qhi_likelihood_object *self, size_t index) {
    qhi_data_set *set = &self->likelihood.sets[index];
    qhi_experiment_object *object = qhi_object_field(L, "experiment", QHI_EXPERIMENT);
    luaL_argcheck(L, object, 1, "a data set needs an experiment");
    qhi_experiment *experiment = &object->experiment;
    if (object->counts && object->counts->revision != object->revision)
        luaL_error(L, "the counts were changed while they were being fitted");
    qhi_specification model =
        qhi_check_specification(L, self->context, experiment, self->likelihood.table.size);
    luaL_argcheck(L, experiment->program->parameter_count <= self->likelihood.table.size, 1,
                  "too few parameters");
    luaL_argcheck(L,
                  model.words.named ? object->counts != NULL
                                    : experiment->program->dimension <= QHI_MAX_KET_DIMENSION,
                  1, "no engine takes this");
    self->counts[index] = object->counts;
    self->revisions[index] = object->revision;
    qhi_status status = model.words.named ? QHI_OK : qhi_plan_walk(object->context, experiment);
    if (status != QHI_OK)
        qhi_raise_failure(L, object->context, status);
    status = qhi_device_new(self->context, experiment, &model, self->likelihood.table, &set->device);
    if (status != QHI_OK)
        qhi_raise_failure(L, self->context, status);
    set->observation = qhi_object_field(L, "observation", QHI_OBSERVATION);
    luaL_argcheck(L,
                  !set->observation || (set->observation->length == experiment->length &&
                                        set->observation->stride >= qhi_set_stride(set)),
                  1, "the observation is of another experiment");
}

static int finish(lua_State *L, const qhi_likelihood_object *self) {
    lua_settop(L, 2);
    luaL_setmetatable(L, QHI_LIKELIHOOD);
    lua_pushinteger(L, (lua_Integer)self->context->bytes);
    return 2;
}

/* Both return the likelihood and the bytes that it holds. */
static int new_likelihood(lua_State *L) {
    lua_settop(L, 1);
    luaL_checktype(L, 1, LUA_TTABLE);
    size_t count = qhi_push_list_field(L, "sets");
    lua_pop(L, 1);
    qhi_likelihood_object *self = push_likelihood(L, false, count);
    read_priors(L, self);
    self->likelihood.sets = qhi_check_allocate(L, self->context, count, sizeof(qhi_data_set));
    lua_getfield(L, 1, "sets");
    for (size_t k = 0; k < count; k++, lua_pop(L, 1)) {
        qhi_push_entry(L, k);
        read_set(L, self, k);
    }
    QHI_CALL(L, self->context, qhi_likelihood_finish(self->context, &self->likelihood));
    return finish(L, self);
}

static int new_adjoint(lua_State *L) {
    lua_settop(L, 1);
    luaL_checktype(L, 1, LUA_TTABLE);
    qhi_likelihood_object *self = push_likelihood(L, true, 1);
    qhi_context *context = self->context;
    qhi_adjoint *adjoint = &self->adjoint;
    bool series = qhi_boolean_field(L, "series"), has_delay = qhi_boolean_field(L, "has_delay"),
         has_flips = qhi_boolean_field(L, "has_flips");
    double time_unit = qhi_number_field(L, "time_unit", 1);
    size_t length = 0;
    const size_t *noise = qhi_sizes_field(L, context, "noise", self->likelihood.table.size, &length);
    lua_getfield(L, 1, "counts");
    const qhi_counts *counts = self->counts[0] = qhi_check_sorted_counts(L, lua_gettop(L), context);
    self->revisions[0] = counts->revision;
    lua_getfield(L, 1, "words");
    qhi_term_list terms = qhi_check_term_list(L, lua_gettop(L), context, counts->probes->dimension);
    size_t kets = qhi_batch_capacity(counts, 1) * qhi_probes_rank(counts->probes);
    qhi_evolution *evolution;
    luaL_argcheck(L, !(terms.named && (has_delay || has_flips)), 1, "named terms take no effects here");
    luaL_argcheck(L, !has_flips || counts->probes->family == QHI_PRODUCT_PROBES, 1,
                  "flips need product probes");
    luaL_argcheck(L, counts->length > 0 && terms.parameters == self->likelihood.objective.alike, 1,
                  "expected circuits, and the terms to lead");
    QHI_CALL(L, context,
             series && terms.named ? qhi_pauli_evolution(context, terms, kets, &evolution)
                                   : qhi_dense_evolution(context, terms, &evolution));
    QHI_CALL(L, context,
             qhi_model_new(context, counts, evolution, time_unit, has_delay, has_flips, &adjoint->model));
    luaL_argcheck(L, length == adjoint->model.noise_count && length <= QHI_MAX_NOISE, 1,
                  "another length of noise");
    for (size_t k = 0; k < length; k++)
        adjoint->noise[k] = noise[k];
    QHI_CALL(L, context, qhi_adjoint_finish(context, adjoint));
    return finish(L, self);
}

static int close_likelihood(lua_State *L) {
    qhi_release(((qhi_likelihood_object *)luaL_checkudata(L, 1, QHI_LIKELIHOOD))->context, NULL);
    return 0;
}

void qhi_open_likelihood(lua_State *L) {
    static const luaL_Reg metamethods[] = {{"__close", close_likelihood}, {NULL, NULL}};
    static const luaL_Reg functions[] = {{"likelihood", new_likelihood},
                                         {"adjoint_likelihood", new_adjoint},
                                         {"solve_each", qhi_solve_each_start},
                                         {NULL, NULL}};
    qhi_define_class(L, QHI_LIKELIHOOD, QHI_LIKELIHOOD_METHODS, metamethods);
    luaL_setfuncs(L, functions, 0);
}
