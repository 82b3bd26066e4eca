/* Runs a Lua script with libqhi.a inside, so that the specs can run under a sanitizer. */
#include "qhi.h"

#include <lauxlib.h>
#include <lualib.h>

#include <stdio.h>

int main(int count, char **arguments) {
    lua_State *L = luaL_newstate();
    luaL_openlibs(L);
    lua_newtable(L);
    for (int k = 1; k < count; k++) {
        lua_pushstring(L, arguments[k]);
        lua_rawseti(L, -2, k - 1);
    }
    lua_setglobal(L, "arg");
    int failed = qhi_preload(L) != LUA_OK || luaL_dofile(L, arguments[1]);
    if (failed)
        (void)fprintf(stderr, "%s\n", lua_tostring(L, -1));
    lua_close(L);
    return failed;
}
