/* Hands libFuzzer's inputs to the target of spec/fuzz/targets.lua that FUZZ_TARGET names. A Lua error is a
   finding. Some parsers are Lua, so the steps between Lua lines count as coverage too. */
#include "qhi.h"

#include <lauxlib.h>
#include <lualib.h>

#include <stdio.h>
#include <stdlib.h>

__attribute__((section("__libfuzzer_extra_counters"))) static uint8_t steps[1 << 16];
static lua_State *state;
static unsigned last_place;

static void count_line(lua_State *L, lua_Debug *where) {
    lua_getinfo(L, "S", where);
    unsigned place = (unsigned)where->currentline * 7919U + (unsigned)where->srclen * 104729U +
                     (unsigned)where->lastlinedefined * 31U;
    steps[(place ^ last_place >> 1) % sizeof steps] = 1;
    last_place = place;
}

static void check(int status) {
    if (status != LUA_OK) {
        (void)fprintf(stderr, "%s\n", lua_tostring(state, -1));
        abort();
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (!state) {
        state = luaL_newstate();
        luaL_openlibs(state);
        check(qhi_preload(state));
        check(
            luaL_dostring(state, "return assert(dofile('spec/fuzz/targets.lua')[os.getenv 'FUZZ_TARGET'])"));
        lua_sethook(state, count_line, LUA_MASKLINE, 0);
    }
    lua_pushvalue(state, 1);
    lua_pushlstring(state, (const char *)data, size);
    check(lua_pcall(state, 1, 0, 0));
    return 0;
}
