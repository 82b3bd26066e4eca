/* The bulk readers and writers. They work on strings and bytes: Lua opens the files. */
#include "binding/formats.h"
#include "formats/array.h"

enum { PIECE_BYTES = 1 << 20 };

qhi_text qhi_check_text(lua_State *L, int argument) {
    qhi_text text = {luaL_testudata(L, argument, QHI_BYTES), lua_rawlen(L, argument)};
    if (!text.start)
        text.start = luaL_checklstring(L, argument, &text.length);
    return text;
}

static int decode(lua_State *L) {
    qhi_text raw = qhi_check_text(L, 1), text;
    qhi_context *context = qhi_push_scratch(L);
    QHI_CALL(L, context, qhi_decode(context, raw, &text));
    if (text.start == raw.start)
        lua_pushvalue(L, 1);
    else
        lua_pushlstring(L, text.start, text.length);
    return 1;
}

/* (counts, index) to about a megabyte of rows from that circuit on, and the index to go on from. */
static int write_table(lua_State *L) {
    size_t index = qhi_check_size(L, 2, 1, QHI_MAX_CIRCUITS + 1) - 1, length = 0;
    qhi_context *context = qhi_push_scratch(L);
    const qhi_counts *counts = qhi_check_sorted_counts(L, 1, context);
    double *cells = qhi_check_allocate(L, context, counts->outcomes, sizeof *cells);
    char *text = qhi_allocate(context, PIECE_BYTES + qhi_table_circuit_bytes(counts), 1);
    QHI_CALL(L, context, text ? QHI_OK : QHI_NO_MEMORY);
    for (; index < counts->length && length < PIECE_BYTES; index++)
        length += qhi_table_write(counts, index, cells, text + length);
    lua_pushlstring(L, text, length);
    lua_pushinteger(L, (lua_Integer)index + 1);
    return 2;
}

static int table_cell(lua_State *L) {
    qhi_text label = qhi_check_text(L, 1);
    char text[2 * QHI_LABEL_SIZE + 2];
    luaL_argcheck(L, label.length < QHI_LABEL_SIZE, 1, "too long");
    lua_pushlstring(L, text, qhi_table_cell(label.start, text));
    return 1;
}

/* Arguments 1 to 7: bytes, offset, kind, item size, swapped, fortran, shape. */
static qhi_status read_array(lua_State *L, qhi_context *context, qhi_array *array) {
    qhi_text bytes = qhi_check_text(L, 1);
    size_t offset = qhi_check_size(L, 2, 0, bytes.length);
    *array = (qhi_array){(const unsigned char *)bytes.start + offset,
                         luaL_checkstring(L, 3)[0],
                         qhi_check_size(L, 4, 0, 999),
                         lua_toboolean(L, 5),
                         lua_toboolean(L, 6),
                         qhi_check_list(L, 7, 1, QHI_MAX_AXES),
                         {0}};
    for (size_t axis = 0; axis < array->axes; axis++) {
        lua_rawgeti(L, 7, (lua_Integer)axis + 1);
        array->shape[axis] = qhi_check_size(L, -1, 1, (size_t)LUA_MAXINTEGER);
        lua_pop(L, 1);
    }
    return qhi_array_check(context, array, bytes.length - offset);
}

static int array_to_counts(lua_State *L) {
    const qhi_plan *plan = qhi_check_plan(L, 8);
    qhi_context *context = qhi_push_scratch(L);
    qhi_array array;
    QHI_CALL(L, context, read_array(L, context, &array));
    qhi_counts *counts = qhi_push_counts_like(L, 8);
    QHI_CALL(L, context, qhi_array_to_counts(context, &array, plan, counts));
    qhi_charge_collector(L, qhi_counts_bytes(counts));
    return 1;
}

static int array_to_matrix(lua_State *L) {
    lua_settop(L, 7);
    qhi_context *context = qhi_push_scratch(L);
    qhi_array array;
    QHI_CALL(L, context, read_array(L, context, &array));
    luaL_argcheck(L, array.axes <= 2, 7, "not a matrix");
    QHI_CALL(L, context,
             qhi_array_to_matrix(context, &array,
                                 qhi_push_matrix(L, array.shape[0], array.axes == 2 ? array.shape[1] : 1)));
    return 1;
}

/* Its entries column by column, in this machine's byte order. */
static int matrix_bytes(lua_State *L) {
    qhi_matrix a = qhi_check_matrix(L, 1);
    lua_pushlstring(L, (const char *)a.data, qhi_entries(a) * sizeof *a.data);
    return 1;
}

void qhi_open_formats(lua_State *L) {
    static const luaL_Reg functions[] = {{"decode", decode},
                                         {"write_table", write_table},
                                         {"table_cell", table_cell},
                                         {"array_to_counts", array_to_counts},
                                         {"array_to_matrix", array_to_matrix},
                                         {"matrix_bytes", matrix_bytes},
                                         {NULL, NULL}};
    luaL_setfuncs(L, functions, 0);
    qhi_open_table(L);
    qhi_open_table_callbacks(L);
    qhi_open_json(L);
}
