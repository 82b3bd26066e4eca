/* The two halves of a data set: the experiment that was done, and the observation of what came back. */
#include "binding/device.h"

/* With the table on top, whose `sequences` has one for each distinct time of the counts. */
static void take_counts(lua_State *L, qhi_experiment_object *self, size_t count, const size_t *sequences) {
    const qhi_counts *counts = self->counts;
    qhi_experiment *experiment = &self->experiment;
    uint32_t *own = qhi_check_allocate(L, self->context, counts->length, sizeof *own);
    for (size_t index = 0, time = 0; index < counts->length; index++) {
        time += index > 0 && counts->circuits[index].time != counts->circuits[index - 1].time;
        luaL_argcheck(L, time < count, 1, "expected a sequence for each time");
        own[index] = (uint32_t)sequences[time];
    }
    self->revision = counts->revision;
    experiment->probes = counts->probes;
    experiment->measure = counts->measure;
    experiment->length = counts->length;
    experiment->circuits = counts->circuits;
    experiment->sequences = own;
    experiment->read_sites = qhi_readout_qubits(counts->measure);
    for (size_t q = 0; q < experiment->read_sites; q++)
        experiment->digits[q] = 2;
    experiment->outcomes = experiment->read_sites ? counts->measure->dimension : counts->outcomes;
    experiment->most_outcomes = counts->outcomes;
    luaL_argcheck(L, counts->probes->dimension == experiment->program->dimension, 1, "another dimension");
}

static qhi_status read_labels(lua_State *L, qhi_experiment_object *self, bool are_probes,
                              qhi_circuit *circuits) {
    const char *before = NULL;
    uint64_t id = 0;
    luaL_argcheck(L, qhi_push_list_field(L, are_probes ? "probes" : "settings") == self->experiment.length, 1,
                  "expected a label for each circuit");
    for (size_t k = 0, length; k < self->experiment.length; k++, lua_pop(L, 1)) {
        lua_rawgeti(L, -1, (lua_Integer)k + 1);
        const char *label = luaL_checklstring(L, -1, &length);
        if (label != before)
            QHI_TRY(are_probes ? qhi_probe_parse(self->context, &self->probes, label, length, &id)
                               : qhi_setting_parse(self->context, &self->measure, label, length, &id));
        before = label;
        *(are_probes ? &circuits[k].probe : &circuits[k].setting) = id;
    }
    lua_pop(L, 1);
    return QHI_OK;
}

static qhi_status take_rows(lua_State *L, qhi_context *scratch, qhi_experiment_object *self, size_t count,
                            const size_t *sequences) {
    qhi_experiment *experiment = &self->experiment;
    size_t n = experiment->read_sites = experiment->program->sites;
    const size_t *digits = qhi_sizes_field(L, scratch, "digits", QHI_MAX_DIGITS, &(size_t){n});
    const double *reaches = qhi_numbers_field(L, scratch, "reaches", &(size_t){count}),
                 *shots = qhi_numbers_field(L, scratch, "shots", &(size_t){count});
    qhi_circuit *circuits;
    uint32_t *own;
    QHI_NEW(self->context, circuits, count);
    QHI_NEW(self->context, own, count);
    self->probes = qhi_product_probes(n, false);
    self->measure = qhi_cube_measure(n);
    experiment->probes = &self->probes;
    experiment->measure = &self->measure;
    experiment->length = count;
    experiment->circuits = circuits;
    experiment->sequences = own;
    experiment->outcomes = 1;
    for (size_t q = 0; q < n; q++) {
        experiment->digits[q] = digits[n - 1 - q];
        luaL_argcheck(L, digits[n - 1 - q] - 1 < experiment->program->levels[q], 1,
                      "digits that are no levels");
        experiment->outcomes *= experiment->digits[q];
    }
    QHI_TRY(read_labels(L, self, true, circuits));
    QHI_TRY(read_labels(L, self, false, circuits));
    for (size_t k = 0; k < count; k++) {
        own[k] = (uint32_t)sequences[k];
        circuits[k].time = reaches[k];
        circuits[k].shots = shots[k];
        experiment->most_outcomes =
            qhi_max(experiment->most_outcomes, qhi_circuit_outcomes(experiment, circuits[k].setting));
    }
    return QHI_OK;
}

static int new_experiment(lua_State *L) {
    lua_settop(L, 1);
    luaL_checktype(L, 1, LUA_TTABLE);
    qhi_context *scratch = qhi_push_scratch(L), *context;
    qhi_experiment_object *self = qhi_push_owner(L, sizeof *self, 1, &context);
    self->context = context;
    lua_getfield(L, 1, "program");
    const qhi_program *program = self->experiment.program = luaL_checkudata(L, -1, QHI_PROGRAM);
    if (lua_getfield(L, 1, "counts") != LUA_TNIL)
        self->counts = qhi_check_sorted_counts(L, lua_gettop(L), scratch);
    lua_pushvalue(L, 1);
    size_t count = 1;
    const size_t *sequences = qhi_sizes_field(L, scratch, "sequences", program->sequence_count - 1, &count);
    if (self->counts)
        take_counts(L, self, count, sequences);
    else
        QHI_CALL(L, context, take_rows(L, scratch, self, count, sequences));
    lua_pop(L, 3);
    luaL_setmetatable(L, QHI_EXPERIMENT);
    qhi_charge_collector(L, context->bytes);
    return 1;
}

static int new_observation(lua_State *L) {
    static const char *const kinds[] = {"counts", "gaussian", "photons", "photon ratio", NULL};
    lua_settop(L, 1);
    luaL_checktype(L, 1, LUA_TTABLE);
    qhi_context *context;
    qhi_observation *self = qhi_push_owner(L, sizeof *self, 1, &context);
    lua_getfield(L, 1, "kind");
    self->kind = (qhi_observation_kind)luaL_checkoption(L, -1, NULL, kinds);
    lua_pushvalue(L, 1);
    self->counts = qhi_object_field(L, "counts", QHI_COUNTS);
    self->stride = self->counts ? self->counts->outcomes : qhi_size_field(L, "stride", QHI_MAX_CELLS);
    size_t length = 0;
    self->values = qhi_numbers_field(L, context, "values", &length);
    bool has_weights = self->kind == QHI_GAUSSIAN || self->kind == QHI_PHOTONS;
    self->weights = qhi_numbers_field(L, context, "weights", &(size_t){has_weights ? length : 0});
    size_t axes = self->kind == QHI_GAUSSIAN ? self->stride : 0;
    luaL_argcheck(L, axes <= QHI_MAX_AXES, 1, "too many channels");
    self->axes = qhi_numbers_field(L, context, "axes", &(size_t){axes * axes});
    luaL_argcheck(L, self->stride > (self->kind == QHI_PHOTON_RATIO), 1, "too short a stride");
    self->length = self->counts ? self->counts->length : length / self->stride;
    lua_pop(L, 2);
    luaL_setmetatable(L, QHI_OBSERVATION);
    qhi_charge_collector(L, context->bytes);
    return 1;
}

void qhi_open_data_set(lua_State *L) {
    static const luaL_Reg none[] = {{NULL, NULL}};
    static const luaL_Reg functions[] = {
        {"experiment", new_experiment}, {"observation", new_observation}, {NULL, NULL}};
    qhi_define_class(L, QHI_EXPERIMENT, none, none);
    qhi_define_class(L, QHI_OBSERVATION, none, none);
    luaL_setfuncs(L, functions, 0);
}
