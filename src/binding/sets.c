/* Probe sets and measurements. A user's own live inside their userdata, after the struct. */
#include "binding/experiment.h"
#include "linalg/terms.h"

#include <string.h>

enum { MAX_DIMENSION = 1 << QHI_MAX_QUBITS, MAX_OPERATORS = 1 << 20 };

int qhi_index_fields(lua_State *L) {
    lua_pushvalue(L, 2);
    if (lua_gettable(L, lua_upvalueindex(1)) != LUA_TNIL)
        return 1;
    lua_getiuservalue(L, 1, 1);
    lua_pushvalue(L, 2);
    lua_rawget(L, -2);
    return 1;
}

static int fields(lua_State *L) {
    lua_settop(L, 1);
    if (lua_istable(L, 1)) /* an object that is held in Lua is its own fields */
        return 1;
    luaL_checktype(L, 1, LUA_TUSERDATA);
    lua_getiuservalue(L, 1, 1);
    return 1;
}

/* Leaves the fields on top, for finish_object. */
static void begin_fields(lua_State *L, size_t dimension, size_t qubits) {
    lua_createtable(L, 0, 6);
    qhi_set_integer(L, "dimension", dimension);
    if (qubits > 0)
        qhi_set_integer(L, "qubits", qubits);
}

static void finish_object(lua_State *L, const char *class_name) {
    lua_setiuservalue(L, -2, 1);
    luaL_setmetatable(L, class_name);
}

void qhi_attach_sets(lua_State *L, const char *class_name, int probes, int measure) {
    const qhi_probes *set = qhi_check_probes(L, probes);
    if (set->dimension != qhi_check_measure(L, measure)->dimension)
        luaL_error(L, "the probes and the measurement differ in dimension");
    begin_fields(L, set->dimension, set->qubits);
    lua_pushvalue(L, probes);
    lua_setfield(L, -2, "probes");
    lua_pushvalue(L, measure);
    lua_setfield(L, -2, "measure");
    finish_object(L, class_name);
}

void qhi_push_sets_of(lua_State *L, int owner) {
    lua_getfield(L, owner, "probes");
    lua_getfield(L, owner, "measure");
}

const qhi_probes *qhi_check_probes(lua_State *L, int argument) {
    return luaL_checkudata(L, argument, QHI_PROBES);
}

const qhi_measure *qhi_check_measure(lua_State *L, int argument) {
    return luaL_checkudata(L, argument, QHI_MEASURE);
}

static void finish_probes(lua_State *L, const qhi_probes *probes) {
    static const char *const families[] = {
        [QHI_PRODUCT_PROBES] = "product", [QHI_NATURAL_PROBES] = "natural", [QHI_OWN_PROBES] = "own"};
    begin_fields(L, probes->dimension, probes->qubits);
    lua_pushstring(L, families[probes->family]);
    lua_setfield(L, -2, "family");
    finish_object(L, QHI_PROBES);
}

static void finish_measure(lua_State *L, const qhi_measure *measure) {
    begin_fields(L, measure->dimension, measure->qubits);
    lua_pushstring(L, measure->cube ? "cube" : "own");
    lua_setfield(L, -2, "family");
    finish_object(L, QHI_MEASURE);
}

void qhi_push_probes(lua_State *L, qhi_probes probes) {
    *(qhi_probes *)lua_newuserdatauv(L, sizeof probes, 1) = probes;
    finish_probes(L, &probes);
}

void qhi_push_measure(lua_State *L, qhi_measure measure) {
    *(qhi_measure *)lua_newuserdatauv(L, sizeof measure, 1) = measure;
    finish_measure(L, &measure);
}

static int product_probes(lua_State *L) {
    qhi_push_probes(L, qhi_product_probes(qhi_check_size(L, 1, 1, QHI_MAX_QUBITS), lua_toboolean(L, 2)));
    return 1;
}

static int natural_probes(lua_State *L) {
    qhi_push_probes(L, qhi_natural_probes(qhi_check_size(L, 1, 2, MAX_DIMENSION), lua_toboolean(L, 2)));
    return 1;
}

static int cube_measure(lua_State *L) {
    qhi_push_measure(L, qhi_cube_measure(qhi_check_size(L, 1, 1, QHI_MAX_QUBITS)));
    return 1;
}

static int sets_from_labels(lua_State *L) {
    size_t probe_length, setting_length;
    const char *probe = luaL_checklstring(L, 1, &probe_length),
               *setting = luaL_checklstring(L, 2, &setting_length);
    qhi_context *context = qhi_push_scratch(L);
    qhi_probes probes;
    qhi_measure measure;
    QHI_CALL(L, context,
             qhi_sets_from_labels(context, probe, probe_length, setting, setting_length, &probes, &measure));
    qhi_push_probes(L, probes);
    qhi_push_measure(L, measure);
    return 2;
}

static void read_labels(lua_State *L, int list, size_t count, qhi_label *labels) {
    luaL_checktype(L, list, LUA_TTABLE);
    for (size_t k = 0; k < count; k++) {
        size_t length;
        lua_rawgeti(L, list, (lua_Integer)k + 1);
        const char *label = luaL_checklstring(L, -1, &length);
        luaL_argcheck(L, length < QHI_LABEL_SIZE, list, "a label is too long");
        memcpy(labels[k], label, length + 1);
        lua_pop(L, 1);
    }
}

/* Arguments 1 to 3 are the dimension, the labels and the factors. Pushes a userdata that has `head` bytes and
   then these operators. */
static void *push_with_operators(lua_State *L, size_t head, qhi_operators *operators) {
    size_t d = qhi_check_size(L, 1, 2, MAX_DIMENSION), count = qhi_check_list(L, 3, 1, MAX_OPERATORS),
           vectors = 0;
    for (size_t k = 0; k < count; k++)
        vectors += qhi_check_listed_matrix(L, 3, k, d, 0).cols;
    if (vectors > QHI_MAX_MATRIX_ENTRIES / d)
        luaL_error(L, "these operators are past the limit of 2^28 entries");
    char *block = lua_newuserdatauv(L,
                                    head + count * sizeof(qhi_label) + (count + 1) * sizeof(size_t) +
                                        d * vectors * sizeof(qhi_complex),
                                    1);
    qhi_label *labels = (qhi_label *)(block + head);
    size_t *first = (size_t *)(labels + count);
    *operators = (qhi_operators){
        count, (const qhi_label *)labels, first, {d, vectors, (qhi_complex *)(first + count + 1)}};
    read_labels(L, 2, count, labels);
    first[0] = 0;
    for (size_t k = 0; k < count; k++) {
        qhi_matrix factor = qhi_check_listed_matrix(L, 3, k, d, 0);
        first[k + 1] = first[k] + factor.cols;
        qhi_matrix_copy(factor, qhi_operator_factor(operators, k));
    }
    return block;
}

static int own_probes(lua_State *L) {
    qhi_operators own;
    qhi_probes *probes = push_with_operators(L, sizeof *probes, &own);
    *probes = (qhi_probes){QHI_OWN_PROBES, own.vectors.rows, qhi_qubits_of(own.vectors.rows), false, own};
    finish_probes(L, probes);
    return 1;
}

/* Arguments 4 and 5 are the settings' labels, and how many of the effects each has. */
static int own_measure(lua_State *L) {
    size_t settings = qhi_check_list(L, 5, 1, MAX_OPERATORS);
    qhi_operators effects;
    qhi_measure *measure = push_with_operators(
        L, sizeof *measure + settings * sizeof(qhi_label) + 2 * (settings + 1) * sizeof(size_t), &effects);
    qhi_label *labels = (qhi_label *)(measure + 1);
    size_t *first = (size_t *)(labels + settings), d = effects.vectors.rows;
    *measure = (qhi_measure){false,   d,   qhi_qubits_of(d), settings, 0, (const qhi_label *)labels, first,
                             effects, NULL};
    read_labels(L, 4, settings, labels);
    first[0] = 0;
    for (size_t s = 0; s < settings; s++) {
        lua_rawgeti(L, 5, (lua_Integer)s + 1);
        size_t outcomes = qhi_check_size(L, -1, 1, effects.count - first[s]);
        lua_pop(L, 1);
        first[s + 1] = first[s] + outcomes;
        measure->outcomes = qhi_max(measure->outcomes, outcomes);
    }
    qhi_find_unread(measure, (uint32_t *)(first + settings + 1));
    finish_measure(L, measure);
    return 1;
}

static int probes_length(lua_State *L) {
    lua_pushinteger(L, (lua_Integer)qhi_probes_length(qhi_check_probes(L, 1)));
    return 1;
}

static int probe_label(lua_State *L) {
    const qhi_probes *probes = qhi_check_probes(L, 1);
    qhi_label label;
    qhi_probe_label(probes, qhi_probes_id(probes, qhi_check_size(L, 2, 1, qhi_probes_length(probes)) - 1),
                    label);
    lua_pushstring(L, label);
    return 1;
}

static int probe_factor(lua_State *L) {
    const qhi_probes *probes = qhi_check_probes(L, 1);
    size_t length;
    const char *label = luaL_checklstring(L, 2, &length);
    qhi_context *context = qhi_push_scratch(L);
    uint64_t id;
    qhi_raise_unless_ok(L, context, qhi_probe_parse(context, probes, label, length, &id));
    if (probes->family == QHI_OWN_PROBES)
        qhi_push_matrix_copy(L, qhi_operator_factor(&probes->own, id));
    else
        qhi_probe_factor(probes, id, qhi_push_matrix(L, probes->dimension, 1));
    return 1;
}

static int measure_length(lua_State *L) {
    lua_pushinteger(L, (lua_Integer)qhi_check_measure(L, 1)->settings);
    return 1;
}

static int setting_label(lua_State *L) {
    const qhi_measure *measure = qhi_check_measure(L, 1);
    qhi_label label;
    qhi_setting_label(measure, qhi_check_size(L, 2, 1, measure->settings) - 1, label);
    lua_pushstring(L, label);
    return 1;
}

static uint64_t check_setting(lua_State *L, const qhi_measure *measure) {
    size_t length;
    const char *label = luaL_checklstring(L, 2, &length);
    qhi_context *context = qhi_push_scratch(L);
    uint64_t setting = 0;
    qhi_raise_unless_ok(L, context, qhi_setting_parse(context, measure, label, length, &setting));
    return setting;
}

static int outcomes(lua_State *L) {
    const qhi_measure *measure = qhi_check_measure(L, 1);
    uint64_t setting = check_setting(L, measure);
    lua_newtable(L);
    for (size_t outcome = 0; outcome < qhi_setting_outcomes(measure, setting); outcome++) {
        qhi_label label;
        qhi_outcome_label(measure, setting, outcome, label);
        lua_pushstring(L, label);
        lua_rawseti(L, -2, (lua_Integer)outcome + 1);
    }
    return 1;
}

static int effect_factor(lua_State *L) {
    const qhi_measure *measure = qhi_check_measure(L, 1);
    lua_settop(L, 3);
    uint64_t setting = check_setting(L, measure);
    size_t outcome = qhi_check_size(L, 3, 1, qhi_setting_outcomes(measure, setting)) - 1;
    if (measure->cube) {
        size_t d = measure->dimension;
        qhi_cube_effect_factor(measure, setting, outcome,
                               qhi_push_matrix(L, d, d / qhi_setting_outcomes(measure, setting)));
    } else {
        qhi_push_matrix_copy(
            L, qhi_operator_factor(&measure->effects, measure->first_effect[setting] + outcome));
    }
    return 1;
}

static int reads_bits(lua_State *L) {
    lua_pushboolean(L, qhi_measure_reads_bits(qhi_check_measure(L, 1)));
    return 1;
}

void qhi_open_sets(lua_State *L) {
    static const luaL_Reg none[] = {{NULL, NULL}}, measure_methods[] = {{"outcomes", outcomes}, {NULL, NULL}};
    static const luaL_Reg probes_meta[] = {
        {"__index", qhi_index_fields}, {"__len", probes_length}, {NULL, NULL}};
    static const luaL_Reg measure_meta[] = {
        {"__index", qhi_index_fields}, {"__len", measure_length}, {NULL, NULL}};
    static const luaL_Reg functions[] = {{"fields", fields},
                                         {"product_probes", product_probes},
                                         {"natural_probes", natural_probes},
                                         {"own_probes", own_probes},
                                         {"cube_measure", cube_measure},
                                         {"own_measure", own_measure},
                                         {"sets_from_labels", sets_from_labels},
                                         {"probe_label", probe_label},
                                         {"probe_factor", probe_factor},
                                         {"setting_label", setting_label},
                                         {"effect_factor", effect_factor},
                                         {"reads_bits", reads_bits},
                                         {NULL, NULL}};
    qhi_define_class(L, QHI_PROBES, none, probes_meta);
    qhi_define_class(L, QHI_MEASURE, measure_methods, measure_meta);
    luaL_setfuncs(L, functions, 0);
}
