/* Reads a table's rows into two Lua functions, for counts that are held in Lua. */
#include "binding/formats.h"

#include <string.h>

enum { ENTER = 3, ADD = 4, POINT = 5, NUMBERS = 6 };

/* Calls the function under its arguments. It gives an index, or else nil, a message and a code. */
static qhi_status call(lua_State *L, qhi_context *context, int arguments, size_t *index) {
    lua_call(L, arguments, 3);
    qhi_status status = QHI_OK;
    if (lua_type(L, -2) == LUA_TSTRING) {
        bool too_large = lua_type(L, -1) == LUA_TSTRING && strcmp(lua_tostring(L, -1), "too_large") == 0;
        status = QHI_FAIL(context, too_large ? QHI_TOO_LARGE : QHI_BAD_DATA, "%s", lua_tostring(L, -2));
    } else if (index) {
        *index = qhi_check_size(L, -3, 1, QHI_MAX_CIRCUITS) - 1;
    }
    lua_pop(L, 3);
    return status;
}

static void set_coordinate(void *self, size_t place, double number, qhi_text text) {
    lua_State *L = self;
    if (text.start)
        lua_pushlstring(L, text.start, text.length);
    else
        lua_pushnumber(L, number);
    lua_rawseti(L, POINT, (lua_Integer)place + 1);
}

static qhi_status enter(qhi_context *context, void *self, double time, qhi_text probe, qhi_text setting,
                        size_t *index) {
    lua_State *L = self;
    luaL_checkstack(L, LUA_MINSTACK, NULL);
    lua_pushvalue(L, ENTER);
    lua_pushvalue(L, POINT);
    lua_pushlstring(L, probe.start, probe.length);
    lua_pushlstring(L, setting.start, setting.length);
    lua_pushnumber(L, time);
    return call(L, context, 4, index);
}

static qhi_status add(qhi_context *context, void *self, size_t index, qhi_text outcome, double count) {
    lua_State *L = self;
    lua_pushvalue(L, ADD);
    lua_pushinteger(L, (lua_Integer)index + 1);
    lua_pushlstring(L, outcome.start, outcome.length);
    qhi_push_count(L, count);
    return call(L, context, 3, NULL);
}

static qhi_status add_reading(qhi_context *context, void *self, const qhi_reading *reading) {
    lua_State *L = self;
    luaL_checkstack(L, LUA_MINSTACK, NULL);
    for (size_t k = 0; k < reading->count; k++) {
        lua_pushnumber(L, reading->numbers[k]);
        lua_rawseti(L, NUMBERS, (lua_Integer)k + 1);
    }
    lua_pushvalue(L, ADD);
    lua_pushinteger(L, (lua_Integer)reading->index + 1);
    lua_pushvalue(L, NUMBERS);
    qhi_push_count(L, reading->shots);
    lua_pushboolean(L, reading->is_calibration);
    return call(L, context, 4, NULL);
}

/* (text, layout, enter, add) to the findings. */
static int read_table_by(lua_State *L) {
    luaL_checktype(L, ENTER, LUA_TFUNCTION);
    luaL_checktype(L, ADD, LUA_TFUNCTION);
    lua_settop(L, ADD);
    lua_newtable(L);
    lua_newtable(L);
    qhi_table_sink sink = {
        .self = L, .enter = enter, .add = add, .set_coordinate = set_coordinate, .add_reading = add_reading};
    return qhi_read_table_into(L, qhi_push_scratch(L), sink);
}

void qhi_open_table_callbacks(lua_State *L) {
    static const luaL_Reg functions[] = {{"read_table_by", read_table_by}, {NULL, NULL}};
    luaL_setfuncs(L, functions, 0);
}
