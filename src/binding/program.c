/* Operators and programs. */
#include "binding/device.h"

#include <string.h>

/* From the levels of the sites, from the first, in the list on top. */
static void read_levels(lua_State *L, qhi_program *program) {
    program->sites = qhi_check_list(L, -1, 1, QHI_MAX_QUBITS);
    program->dimension = 1;
    for (size_t q = 0; q < program->sites; q++) {
        program->strides[q] = program->dimension;
        program->levels[q] =
            qhi_size_at(L, -1, program->sites - 1 - q, ((size_t)1 << QHI_MAX_QUBITS) / program->dimension);
        luaL_argcheck(L, program->levels[q] > 1, 1, "a site has two levels or more");
        program->dimension *= program->levels[q];
    }
}

static qhi_product read_product(lua_State *L, const qhi_program *system, qhi_factor *factors) {
    qhi_product product = {qhi_number_field(L, "weight", 1), 0, factors};
    if (lua_getfield(L, -1, "matrix") != LUA_TNIL)
        factors[product.length++] =
            (qhi_factor){qhi_check_shape(L, -1, system->dimension, system->dimension), 1};
    bool has_factors = lua_getfield(L, -2, "factors") == LUA_TTABLE && product.length == 0;
    for (size_t q = 0; has_factors && q < system->sites; q++, lua_pop(L, 1))
        if (lua_rawgeti(L, -1, (lua_Integer)(system->sites - q)) != LUA_TNIL)
            factors[product.length++] = (qhi_factor){
                qhi_check_shape(L, -1, system->levels[q], system->levels[q]), system->strides[q]};
    lua_pop(L, 2);
    return product;
}

/* (levels, products) to the operator, whose entries lie inside it, and the spread of its levels. */
static int new_operator(lua_State *L) {
    lua_settop(L, 2);
    qhi_context *context = qhi_push_scratch(L);
    qhi_program system = {0};
    qhi_operator made;
    lua_pushvalue(L, 1);
    read_levels(L, &system);
    luaL_argcheck(L, system.dimension <= QHI_MAX_KET_DIMENSION, 1, "too large");
    size_t count = qhi_check_list(L, 2, 0, INT32_MAX), d = system.dimension;
    qhi_product *products = qhi_check_allocate(L, context, count, sizeof *products);
    qhi_factor *factors = qhi_check_allocate(L, context, count * system.sites, sizeof *factors);
    lua_pushvalue(L, 2);
    for (size_t k = 0; k < count; k++, lua_pop(L, 1)) {
        qhi_push_entry(L, k);
        products[k] = read_product(L, &system, factors + k * system.sites);
    }
    QHI_CALL(L, context, qhi_operator_new(context, d, count, products, &made));
    size_t length = made.first[d];
    qhi_operator *kept = lua_newuserdatauv(
        L, sizeof made + length * sizeof *made.values + (length + d + 1) * sizeof *made.rows, 0);
    *kept = made;
    kept->values = memcpy(kept + 1, made.values, length * sizeof *made.values);
    kept->rows = memcpy(kept->values + length, made.rows, length * sizeof *made.rows);
    kept->first = memcpy(kept->rows + length, made.first, (d + 1) * sizeof *made.first);
    luaL_setmetatable(L, QHI_OPERATOR);
    lua_pushnumber(L, made.spread);
    return 2;
}

static qhi_polyline *read_polylines(lua_State *L, qhi_context *context, size_t *count) {
    *count = qhi_push_list_field(L, "tables");
    qhi_polyline *lines = qhi_check_allocate(L, context, *count, sizeof *lines);
    for (size_t k = 0; k < *count; k++, lua_pop(L, 1)) {
        qhi_push_entry(L, k);
        lines[k].length = 1;
        lines[k].xs = qhi_numbers_field(L, context, "xs", &lines[k].length);
        lines[k].ys = qhi_numbers_field(L, context, "ys", &(size_t){lines[k].length});
    }
    lua_pop(L, 1);
    return lines;
}

/* An id, which counts from 1 in Lua and from 0 here. */
static uint32_t id_at(lua_State *L, int list, size_t index, size_t count) {
    lua_rawgeti(L, list, (lua_Integer)index + 1);
    size_t id = qhi_check_size(L, -1, 1, count);
    lua_pop(L, 1);
    return (uint32_t)(id - 1);
}

static qhi_status read_tape(lua_State *L, qhi_context *context, qhi_program *program) {
    static const char *const codes[] = {
        "constant", "parameter",   "time", "exp",      "log",      "sqrt",   "sin",   "cos", "tanh", "erf",
        "abs",      "interpolate", "add",  "subtract", "multiply", "divide", "power", "min", "max",  NULL};
    qhi_tape *tape = &program->tape;
    size_t line_count;
    int top = lua_gettop(L), left = top + 1, right = top + 2;
    const qhi_polyline *lines = read_polylines(L, context, &line_count);
    qhi_push_list_field(L, "left");
    lua_getfield(L, top, "right");
    lua_getfield(L, top, "operations");
    tape->length = qhi_check_list(L, -1, 0, INT32_MAX);
    luaL_argcheck(L, lua_istable(L, left) && lua_istable(L, right), 1, "not a tape");
    QHI_NEW_ZEROS(context, tape->nodes, tape->length);
    for (size_t k = 0; k < tape->length; k++, lua_pop(L, 2)) {
        qhi_node *node = &tape->nodes[k];
        lua_rawgeti(L, -1, (lua_Integer)k + 1);
        node->code = (uint8_t)luaL_checkoption(L, -1, NULL, codes);
        lua_rawgeti(L, left, (lua_Integer)k + 1);
        if (node->code == QHI_CONSTANT) {
            node->constant = luaL_checknumber(L, -1);
        } else if (node->code == QHI_PARAMETER) {
            node->left = (uint32_t)qhi_check_size(L, -1, 1, INT32_MAX);
            program->parameter_count = qhi_max(program->parameter_count, node->left);
        } else if (node->code != QHI_TIME) {
            node->left = id_at(L, left, k, k);
        }
        if (node->code == QHI_INTERPOLATE)
            node->polyline = lines + id_at(L, right, k, line_count);
        else if (node->code >= QHI_ADD)
            node->right = id_at(L, right, k, k);
    }
    lua_settop(L, top);
    return qhi_tape_finish(context, tape);
}

static void read_forms(lua_State *L, qhi_context *context, qhi_program *program) {
    program->form_count = qhi_push_list_field(L, "forms");
    program->forms = qhi_check_allocate(L, context, program->form_count, sizeof *program->forms);
    for (size_t k = 0; k < program->form_count; k++, lua_pop(L, 1)) {
        qhi_push_entry(L, k);
        size_t length = lua_rawlen(L, -1);
        uint32_t *operators = qhi_check_allocate(L, context, length, sizeof *operators);
        for (size_t j = 0; j < length; j++)
            operators[j] = id_at(L, -1, j, program->operator_count);
        program->forms[k] = (qhi_form){length, operators, qhi_boolean_field(L, "decays")};
        program->most_outputs = qhi_max(program->most_outputs, length);
    }
    lua_pop(L, 1);
}

static qhi_status new_formula(qhi_context *context, qhi_program *program, size_t count,
                              const uint32_t *outputs, const qhi_formula **formula) {
    QHI_TRY(qhi_formula_new(context, &program->tape, count, outputs, formula));
    program->most_nodes = qhi_max(program->most_nodes, (*formula)->length);
    return QHI_OK;
}

static qhi_status read_hamiltonians(lua_State *L, qhi_context *context, qhi_program *program) {
    uint32_t *outputs;
    program->hamiltonian_count = qhi_push_list_field(L, "hamiltonians");
    QHI_NEW_ZEROS(context, program->hamiltonians, program->hamiltonian_count + 1);
    QHI_NEW(context, outputs, program->most_outputs);
    for (size_t k = 0; k < program->hamiltonian_count; k++, lua_pop(L, 2)) {
        qhi_hamiltonian *hamiltonian = &program->hamiltonians[k + 1];
        qhi_push_entry(L, k);
        lua_getfield(L, -1, "form");
        hamiltonian->form = qhi_check_size(L, -1, 1, program->form_count) - 1;
        size_t count = program->forms[hamiltonian->form].length;
        for (size_t j = 0; j < count; j++)
            outputs[j] = id_at(L, -2, j, program->tape.length);
        QHI_TRY(new_formula(context, program, count, outputs, &hamiltonian->coefficients));
    }
    lua_pop(L, 1);
    return QHI_OK;
}

/* The parameters at the values in a list, each with no column. */
static qhi_parameter *read_values(lua_State *L, qhi_context *context, int list, size_t count) {
    qhi_parameter *parameters = qhi_check_allocate(L, context, count + 1, sizeof *parameters);
    luaL_checktype(L, list, LUA_TTABLE);
    for (size_t k = 1; k <= count; k++, lua_pop(L, 1)) {
        lua_rawgeti(L, list, (lua_Integer)k);
        parameters[k] = (qhi_parameter){.value = lua_tonumber(L, -1), .scale = 1};
    }
    return parameters;
}

/* Each node that is the rest of a duration gets one formula, however many sequences have it. */
typedef struct {
    qhi_program *program;
    const qhi_formula **formulas;
    double *values;
} durations;

static qhi_status split_duration(qhi_context *context, const durations *known, uint32_t id,
                                 qhi_duration *duration) {
    const qhi_node *nodes = known->program->tape.nodes, *node = &nodes[id];
    if (!node->varies) {
        *duration = (qhi_duration){known->values[id], NULL};
        return QHI_OK;
    }
    if (node->code == QHI_ADD && nodes[node->left].varies != nodes[node->right].varies) {
        id = nodes[node->left].varies ? node->left : node->right;
        duration->constant = known->values[id == node->left ? node->right : node->left];
    }
    if (!known->formulas[id])
        QHI_TRY(new_formula(context, known->program, 1, &id, &known->formulas[id]));
    duration->rest = known->formulas[id];
    return QHI_OK;
}

static qhi_status read_sequences(lua_State *L, qhi_context *context, const durations *known) {
    static const char *const lists[] = {"parents", "hamiltonians", "durations", "bodies", "repeats"};
    qhi_program *program = known->program;
    int top = lua_gettop(L), totals = top + 1, first = top + 3;
    lua_getfield(L, top, "totals");
    lua_getfield(L, top, "sequences");
    luaL_argcheck(L, lua_istable(L, totals) && lua_istable(L, totals + 1), 1, "not a program");
    for (size_t k = 0; k < sizeof lists / sizeof *lists; k++)
        luaL_argcheck(L, lua_getfield(L, totals + 1, lists[k]) == LUA_TTABLE, 1, "not a program");
    program->sequence_count = qhi_check_list(L, first, 0, QHI_MAX_CIRCUITS) + 1;
    QHI_NEW_ZEROS(context, program->sequences, program->sequence_count);
    for (size_t k = 0; k + 1 < program->sequence_count; k++) {
        qhi_sequence *sequence = &program->sequences[k + 1];
        size_t total = qhi_size_at(L, totals, k, program->tape.length);
        sequence->parent = (uint32_t)qhi_size_at(L, first, k, k);
        sequence->hamiltonian = (uint32_t)qhi_size_at(L, first + 1, k, program->hamiltonian_count);
        if (sequence->hamiltonian) {
            uint32_t node = id_at(L, first + 2, k, program->tape.length);
            sequence->length = fmax(known->values[node], 0) + 0.0;
            QHI_TRY(split_duration(context, known, node, &sequence->duration));
        } else {
            sequence->body = id_at(L, first + 3, k, k) + 1;
            sequence->length = (double)qhi_size_at(L, first + 4, k, (size_t)1 << 53);
        }
        if (total)
            QHI_TRY(split_duration(context, known, (uint32_t)total - 1, &sequence->total));
    }
    lua_settop(L, top);
    return QHI_OK;
}

/* (program, its operators as userdata, the parameters' nominal values) */
static int new_program(lua_State *L) {
    lua_settop(L, 3);
    qhi_context *scratch = qhi_push_scratch(L), *context;
    qhi_program *program = qhi_push_owner(L, sizeof *program, 2, &context);
    luaL_checktype(L, 1, LUA_TTABLE);
    lua_getfield(L, 1, "levels");
    read_levels(L, program);
    lua_getfield(L, 1, "tape");
    luaL_checktype(L, -1, LUA_TTABLE);
    QHI_CALL(L, context, read_tape(L, context, program));
    program->operator_count = qhi_check_list(L, 2, 0, INT32_MAX);
    program->operators = qhi_check_allocate(L, context, program->operator_count, sizeof(qhi_operator *));
    for (size_t k = 0; k < program->operator_count; k++, lua_pop(L, 1)) {
        lua_rawgeti(L, 2, (lua_Integer)k + 1);
        program->operators[k] = luaL_checkudata(L, -1, QHI_OPERATOR);
        luaL_argcheck(L, program->operators[k]->dimension == program->dimension, 2, "another dimension");
    }
    durations known = {program, qhi_check_allocate(L, scratch, program->tape.length, sizeof(qhi_formula *)),
                       qhi_check_allocate(L, scratch, program->tape.length, sizeof(double))};
    qhi_tape_values(&program->tape, read_values(L, scratch, 3, program->parameter_count), known.values);
    lua_pushvalue(L, 1);
    read_forms(L, context, program);
    QHI_CALL(L, context, read_hamiltonians(L, context, program));
    QHI_CALL(L, context, read_sequences(L, context, &known));
    QHI_CALL(L, context, qhi_program_finish(context, program));
    lua_pop(L, 3);
    luaL_setmetatable(L, QHI_PROGRAM);
    qhi_charge_collector(L, context->bytes);
    return 1;
}

/* (values, the width of the range of each of the first parameters, some sequences) to the reach of each of
   those over all the ranges, and for each of those parameters the largest reach of one unit of it among them.
 */
static int reach(lua_State *L) {
    const qhi_program *program = luaL_checkudata(L, 1, QHI_PROGRAM);
    lua_settop(L, 4);
    qhi_context *context = qhi_push_scratch(L);
    size_t count = qhi_check_list(L, 3, 0, QHI_MAX_NAMED_TERMS),
           length = qhi_check_list(L, 4, 0, QHI_MAX_CIRCUITS);
    qhi_parameter *parameters = read_values(L, context, 2, qhi_max(count, program->parameter_count));
    qhi_values values = {parameters, 0, qhi_whole_vectors(1 + count)};
    double *reaches = qhi_check_allocate(L, context, program->sequence_count * values.width, sizeof *reaches),
           *widths = qhi_check_allocate(L, context, 2 * count + length, sizeof *widths),
           *largest = widths + count, *totals = largest + count;
    qhi_check_numbers(L, 3, count, widths);
    for (size_t k = 1; k <= count; k++)
        parameters[k].column = k;
    QHI_CALL(L, context, qhi_program_reach(context, program, &values, reaches));
    for (size_t at = 0; at < length; at++) {
        const double *row = reaches + qhi_size_at(L, 4, at, program->sequence_count - 1) * values.width + 1;
        for (size_t k = 0; k < count; k++) {
            totals[at] += isfinite(row[k]) ? row[k] * widths[k] : 0;
            largest[k] = fmax(largest[k], isfinite(row[k]) ? row[k] : 0);
        }
    }
    qhi_push_numbers(L, totals, length);
    qhi_push_numbers(L, largest, count);
    return 2;
}

/* (values) to the value of every node of the tape, at time 0. */
static int node_values(lua_State *L) {
    const qhi_program *program = luaL_checkudata(L, 1, QHI_PROGRAM);
    lua_settop(L, 2);
    qhi_context *context = qhi_push_scratch(L);
    double *values = qhi_check_allocate(L, context, program->tape.length, sizeof *values);
    qhi_tape_values(&program->tape, read_values(L, context, 2, program->parameter_count), values);
    qhi_push_numbers(L, values, program->tape.length);
    return 1;
}

static int is_shaped(lua_State *L) {
    const qhi_program *program = luaL_checkudata(L, 1, QHI_PROGRAM);
    bool any = false;
    for (size_t k = 1; k <= program->hamiltonian_count; k++)
        any |= qhi_is_shaped(&program->hamiltonians[k]);
    lua_pushboolean(L, any);
    return 1;
}

void qhi_open_program(lua_State *L) {
    static const luaL_Reg none[] = {{NULL, NULL}};
    static const luaL_Reg methods[] = {
        {"reach", reach}, {"node_values", node_values}, {"is_shaped", is_shaped}, {NULL, NULL}};
    static const luaL_Reg functions[] = {{"operator", new_operator}, {"program", new_program}, {NULL, NULL}};
    qhi_define_class(L, QHI_OPERATOR, none, none);
    qhi_define_class(L, QHI_PROGRAM, methods, none);
    luaL_setfuncs(L, functions, 0);
}
