/* What the functions that a protocol's script calls need from C. */
#include "binding/call.h"

static int all_results(lua_State *L, int status, lua_KContext unused) {
    (void)status;
    (void)unused;
    return lua_gettop(L);
}

static int call_upvalue(lua_State *L) {
    lua_pushvalue(L, lua_upvalueindex(1));
    lua_insert(L, 1);
    lua_callk(L, lua_gettop(L) - 1, LUA_MULTRET, 0, all_results);
    return lua_gettop(L);
}

/* `return qhi.evolve(...)` is a tail call, which forgets the caller's line, unless the callee is in C. */
static int as_c_function(lua_State *L) {
    luaL_checktype(L, 1, LUA_TFUNCTION);
    lua_settop(L, 1);
    lua_pushcclosure(L, call_upvalue, 1);
    return 1;
}

/* (level, as for `error`) to "file.lua:12: ", or nil for a C function. */
static int position(lua_State *L) {
    luaL_where(L, (int)qhi_check_size(L, 1, 1, INT16_MAX));
    if (lua_rawlen(L, -1) == 0)
        lua_pushnil(L);
    return 1;
}

void qhi_open_script(lua_State *L) {
    static const luaL_Reg functions[] = {
        {"as_c_function", as_c_function}, {"position", position}, {NULL, NULL}};
    luaL_setfuncs(L, functions, 0);
}
