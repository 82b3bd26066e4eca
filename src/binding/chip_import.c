/* The bulk ways into counts of any width: narrow counts, a table, and an array of bits. */
#include "binding/chip.h"
#include "binding/formats.h"

#include <string.h>

static qhi_status widen_circuit(qhi_context *context, const qhi_counts *narrow, size_t index, double *cells,
                                qhi_chip_counts *wide) {
    qhi_circuit source = narrow->circuits[index];
    qhi_label probe, setting, outcome;
    qhi_probe_label(narrow->probes, source.probe, probe);
    qhi_setting_label(narrow->measure, source.setting, setting);
    qhi_chip_circuit *target;
    QHI_TRY(
        qhi_chip_enter(context, wide, probe, strlen(probe), setting, strlen(setting), source.time, &target));
    qhi_counts_read(narrow, index, cells);
    for (size_t k = 0; k < narrow->outcomes; k++)
        if (cells[k] > 0) {
            qhi_outcome_label(narrow->measure, source.setting, k, outcome);
            QHI_TRY(qhi_chip_add(context, wide, target, outcome, strlen(outcome), cells[k]));
        }
    return QHI_OK;
}

/* Narrow counts of product probes and Pauli settings, as bitstrings. */
static int widen(lua_State *L) {
    lua_settop(L, 1);
    qhi_context *context = qhi_push_scratch(L);
    const qhi_counts *narrow = qhi_check_sorted_counts(L, 1, context);
    luaL_argcheck(L, narrow->measure->cube, 1, "not Pauli settings");
    double *cells = qhi_check_allocate(L, context, narrow->outcomes, sizeof *cells);
    qhi_chip_counts *wide = qhi_push_chip_counts(L, narrow->measure->qubits);
    wide->fractional = narrow->fractional;
    for (size_t index = 0; index < narrow->length; index++)
        QHI_CALL(L, context, widen_circuit(context, narrow, index, cells, wide));
    qhi_charge_collector(L, wide->bytes);
    return 1;
}

typedef struct {
    qhi_chip_counts *counts;
    char *padded; /* room for an outcome, or NULL if none may have lost its leading zeros */
} chip_sink;

static qhi_status enter_row(qhi_context *context, void *self, double time, qhi_text probe, qhi_text setting,
                            size_t *index) {
    qhi_chip_circuit *circuit;
    QHI_TRY(qhi_chip_enter(context, ((chip_sink *)self)->counts, probe.start, probe.length, setting.start,
                           setting.length, time, &circuit));
    *index = circuit->index;
    return QHI_OK;
}

/* Only what a number makes of a bitstring is padded: a short one that starts with 0 has lost something else.
 */
static qhi_text with_leading_zeros(const qhi_chip_circuit *circuit, qhi_text outcome, char *padded) {
    if (outcome.length == 0 || outcome.length >= circuit->qubits ||
        (outcome.length > 1 && outcome.start[0] == '0') || memchr(outcome.start, ' ', outcome.length))
        return outcome;
    size_t read = 0;
    for (size_t q = 0; q < circuit->qubits; q++)
        read += circuit->roles[q].setting != QHI_I;
    if (outcome.length >= read)
        return outcome;
    memset(padded, '0', read - outcome.length);
    memcpy(padded + read - outcome.length, outcome.start, outcome.length);
    return (qhi_text){padded, read};
}

static qhi_status add_row(qhi_context *context, void *self, size_t index, qhi_text outcome, double count) {
    const chip_sink *sink = self;
    qhi_chip_circuit *circuit = sink->counts->circuits[index];
    if (sink->padded)
        outcome = with_leading_zeros(circuit, outcome, sink->padded);
    return qhi_chip_add(context, sink->counts, circuit, outcome.start, outcome.length, count);
}

/* (text, layout, counts) */
static int read_table(lua_State *L) {
    chip_sink sink = {qhi_check_chip_counts(L, 3), NULL};
    size_t before = sink.counts->bytes;
    lua_settop(L, 3);
    luaL_checktype(L, 2, LUA_TTABLE);
    qhi_context *context = qhi_push_scratch(L);
    lua_getfield(L, 2, "whole_outcomes");
    lua_getfield(L, 2, "zeros_kept");
    if (!lua_toboolean(L, -1) && !lua_toboolean(L, -2))
        sink.padded = qhi_check_allocate(L, context, sink.counts->qubits, 1);
    int results =
        qhi_read_table_into(L, context, (qhi_table_sink){.self = &sink, .enter = enter_row, .add = add_row});
    qhi_charge_collector(L, sink.counts->bytes - before);
    return results;
}

/* One circuit's part of an array of whole numbers. All but `shots` are in bytes. */
typedef struct {
    size_t offset, shots, shot_stride, bit_stride, item, lowest_byte;
} bit_array;

static bit_array read_bit_array(lua_State *L, int argument, size_t qubits, size_t bytes) {
    static const char *const names[] = {"offset",     "shots", "shot_stride",
                                        "bit_stride", "item",  "lowest_byte"};
    size_t sizes[sizeof names / sizeof *names];
    for (size_t k = 0; k < sizeof names / sizeof *names; lua_pop(L, 1), k++) {
        lua_getfield(L, argument, names[k]);
        sizes[k] = qhi_check_size(L, -1, 0, bytes);
    }
    bit_array array = {sizes[0], sizes[1], sizes[2], sizes[3], sizes[4], sizes[5]};
    double end = (double)(array.offset + array.item) + ((double)array.shots - 1) * (double)array.shot_stride +
                 (double)(qubits - 1) * (double)array.bit_stride;
    luaL_argcheck(L, array.lowest_byte < array.item && end <= (double)bytes, argument, "past the bytes");
    return array;
}

static char digit_at(const char *item, const bit_array *array) {
    for (size_t k = 0; k < array->item; k++)
        if (k != array->lowest_byte && item[k] != 0)
            return '?';
    return "012?"[qhi_min((unsigned char)item[array->lowest_byte], 3)];
}

/* (counts, probe, setting, time, bytes, where the bits are). Those of qubits that are not read are passed
 * over. */
static int add_bytes(lua_State *L) {
    qhi_chip_counts *counts = qhi_check_chip_counts(L, 1);
    qhi_text bytes = qhi_check_text(L, 5);
    bit_array array = read_bit_array(L, 6, counts->qubits, bytes.length);
    qhi_context *context = qhi_push_scratch(L);
    qhi_chip_role *roles;
    qhi_chip_circuit *circuit;
    double time;
    size_t before = counts->bytes;
    QHI_CALL(L, context, qhi_read_chip_circuit(L, context, counts->qubits, &roles, &time));
    QHI_CALL(L, context, qhi_chip_enter_roles(context, counts, roles, time, &circuit));
    QHI_CALL(L, context, qhi_chip_reserve(context, counts, circuit, array.shots));
    char *outcome = qhi_check_allocate(L, context, counts->qubits, 1);
    for (size_t shot = 0; shot < array.shots; shot++) {
        size_t read = 0;
        for (size_t q = 0; q < counts->qubits; q++)
            if (roles[q].setting != QHI_I)
                outcome[read++] = digit_at(
                    bytes.start + array.offset + shot * array.shot_stride + q * array.bit_stride, &array);
        QHI_CALL(L, context, qhi_chip_add(context, counts, circuit, outcome, read, 1));
    }
    qhi_charge_collector(L, counts->bytes - before);
    return 0;
}

void qhi_open_chip_import(lua_State *L) {
    static const luaL_Reg functions[] = {
        {"chip_widen", widen}, {"chip_read_table", read_table}, {"chip_add_bytes", add_bytes}, {NULL, NULL}};
    luaL_setfuncs(L, functions, 0);
}
