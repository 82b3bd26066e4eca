/* Columns of Lua values, as CSV for the reader of tables. */
#include "base/number.h"
#include "binding/formats.h"

#include <math.h>

enum { MAX_COLUMNS = 1 << 13, MAX_BYTES = 1 << 30 };

/* A column's last real number. Most repeat the one before, and are slow to write. */
typedef struct {
    double value;
    size_t length;
    char text[QHI_NUMBER_SIZE];
} last_number;

static qhi_text integer_text(lua_Integer value, char text[QHI_NUMBER_SIZE]) {
    char *at = text + QHI_NUMBER_SIZE;
    lua_Unsigned left = value < 0 ? 0 - (lua_Unsigned)value : (lua_Unsigned)value;
    do
        *--at = (char)('0' + left % 10);
    while ((left /= 10) > 0);
    if (value < 0)
        *--at = '-';
    return (qhi_text){at, (size_t)(text + QHI_NUMBER_SIZE - at)};
}

/* Of the value on top. A string must be kept alive by its column. */
static qhi_text cell_text(lua_State *L, last_number *last, char scratch[QHI_NUMBER_SIZE]) {
    qhi_text text = {"", 0};
    if (lua_type(L, -1) == LUA_TSTRING) {
        text.start = lua_tolstring(L, -1, &text.length);
        return text;
    }
    if (lua_type(L, -1) != LUA_TNUMBER)
        return lua_toboolean(L, -1) ? (qhi_text){"true", 4} : text;
    int is_whole;
    lua_Integer whole = lua_tointegerx(L, -1, &is_whole);
    double value = lua_tonumber(L, -1);
    if (is_whole)
        return integer_text(whole, scratch);
    if (isnan(value))
        return (qhi_text){"nan", 3};
    if (value != last->value)
        last->length = qhi_format_number(last->value = value, last->text);
    return (qhi_text){last->text, last->length};
}

/* Line ends within a cell become spaces, so that a row stays a line. */
static void add_cell(luaL_Buffer *buffer, qhi_text text, bool is_first, char end) {
    char *start = luaL_prepbuffsize(buffer, 2 * text.length + 4), *at = start;
    bool quoted = false;
    for (size_t k = 0; k < text.length; k++)
        quoted |= text.start[k] == ',' || text.start[k] == '"';
    if (quoted)
        *at++ = '"';
    if (is_first && text.length > 0 && text.start[0] == '#') /* or the row would be a comment */
        *at++ = '\'';
    for (size_t k = 0; k < text.length; k++) {
        char c = text.start[k];
        if (c == '"')
            *at++ = '"';
        *at++ = (char)(c == '\n' || c == '\r' ? ' ' : c);
    }
    if (quoted)
        *at++ = '"';
    *at++ = end;
    luaL_addsize(buffer, (size_t)(at - start));
}

/* (header line, columns, rows). A column is a list, which may have holes, or one value for all rows. */
static int table_from_columns(lua_State *L) {
    qhi_text header = qhi_check_text(L, 1);
    int width = (int)qhi_check_list(L, 2, 0, MAX_COLUMNS);
    size_t length = qhi_check_size(L, 3, 0, (size_t)LUA_MAXINTEGER);
    qhi_context *context = qhi_push_scratch(L);
    last_number *lasts = qhi_check_allocate(L, context, (size_t)width + 1, sizeof *lasts);
    int first = lua_gettop(L) + 1;
    luaL_checkstack(L, width + LUA_MINSTACK, NULL);
    for (int k = 0; k < width; k++)
        lua_rawgeti(L, 2, k + 1);
    luaL_Buffer buffer;
    luaL_buffinit(L, &buffer);
    luaL_addlstring(&buffer, header.start, header.length);
    for (size_t row = 1; row <= length; row++)
        for (int k = 0; k < width; k++) {
            if (lua_istable(L, first + k))
                lua_rawgeti(L, first + k, (lua_Integer)row);
            else
                lua_pushvalue(L, first + k);
            char scratch[QHI_NUMBER_SIZE];
            qhi_text text = cell_text(L, &lasts[k], scratch);
            lua_pop(L, 1);
            if (luaL_bufflen(&buffer) + text.length > MAX_BYTES)
                QHI_CALL(L, context,
                         QHI_FAIL(context, QHI_TOO_LARGE, "records are limited to 1 GiB as a table"));
            add_cell(&buffer, text, k == 0, k + 1 < width ? ',' : '\n');
        }
    luaL_pushresult(&buffer);
    return 1;
}

/* (column, rows) to whether any of its cells is a table. */
static int holds_tables(lua_State *L) {
    luaL_checktype(L, 1, LUA_TTABLE);
    size_t length = qhi_check_size(L, 2, 0, (size_t)LUA_MAXINTEGER);
    bool found = false;
    for (size_t row = 1; row <= length && !found; row++, lua_pop(L, 1))
        found = lua_rawgeti(L, 1, (lua_Integer)row) == LUA_TTABLE;
    lua_pushboolean(L, found);
    return 1;
}

void qhi_open_columns(lua_State *L) {
    static const luaL_Reg functions[] = {
        {"table_from_columns", table_from_columns}, {"holds_tables", holds_tables}, {NULL, NULL}};
    luaL_setfuncs(L, functions, 0);
}
