/* A host that shares its processor by a count hook. Usage: hooked JOB.lua INSTRUCTIONS
   The script returns a job, and a function to call each time that the hook has made the job yield. */
#include "qhi.h"

#include <lauxlib.h>
#include <lualib.h>

#include <stdio.h>
#include <stdlib.h>

static lua_State *task;

static void preempt(lua_State *L, lua_Debug *event) {
    (void)event;
    if (L != task)
        luaL_error(L, "the hook ran on a thread that the host does not know");
    else if (lua_isyieldable(L))
        lua_yield(L, 0);
}

static int run(lua_State *L, const char *script, int instructions) {
    if (qhi_preload(L) != LUA_OK || luaL_dofile(L, script))
        return 1;
    task = lua_newthread(L);
    lua_pushvalue(L, 1);
    lua_xmove(L, task, 1);
    lua_sethook(task, preempt, LUA_MASKCOUNT, instructions);
    int results, status;
    while ((status = lua_resume(task, L, 0, &results)) == LUA_YIELD) {
        lua_pop(task, results);
        lua_pushvalue(L, 2);
        if (lua_pcall(L, 0, 0, 0) != LUA_OK)
            return 1;
    }
    if (status != LUA_OK) {
        lua_xmove(task, L, 1);
        luaL_tolstring(L, -1, NULL);
    }
    return status != LUA_OK;
}

int main(int count, char **arguments) {
    if (count != 3)
        return 2;
    lua_State *L = luaL_newstate();
    luaL_openlibs(L);
    int failed = run(L, arguments[1], (int)strtol(arguments[2], NULL, 10));
    if (failed)
        (void)fprintf(stderr, "%s\n", lua_tostring(L, -1));
    lua_close(L);
    return failed;
}
