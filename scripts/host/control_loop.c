/* An example host: a control loop that owns a qubit whose drive drifts. Each tick it gives a Lua protocol one
   slice of time. The protocol measures, fits, and corrects the drive.
   Build and run: make hosts && build/control_loop */
#include "qhi.h"

#include <lauxlib.h>
#include <lua.h>
#include <lualib.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static const char PROTOCOL[] = "local device = ...\n"
                               "local qhi = require 'qhi'\n"
                               "local probes, measure = qhi.probes.product(1), qhi.measure.cube(1)\n"
                               "local plan = qhi.plan { probes = probes, measure = measure, shots = 5000 }\n"
                               "local amplitude = 1\n"
                               "while true do\n"
                               "  local counts = assert(device.measure(plan))\n"
                               "  local fit = qhi.identify(counts, { progress = coroutine.yield })\n"
                               "  if fit and #fit.warnings == 0 then\n"
                               "    amplitude = amplitude * device.wanted_rate / (2 * fit.terms.X)\n"
                               "    device.set_amplitude(amplitude)\n"
                               "  end\n"
                               "end\n";

enum { TICKS = 2000, SHOTS = 5000, PROBES = 4, SETTINGS = 3 };
static const double WANTED_RATE = 1.5;

typedef struct {
    double amplitude, gain; /* H = amplitude gain X / 2; the gain drifts */
    unsigned short random[3];
} qubit;

/* The plan's circuits in its own order: probes Z+ Z- X+ Y+, each in the settings X Y Z. */
static int measure(lua_State *L) {
    static const double starts[PROBES][3] = {{0, 0, 1}, {0, 0, -1}, {1, 0, 0}, {0, 1, 0}};
    qubit *device = lua_touserdata(L, lua_upvalueindex(1));
    double angle = device->amplitude * device->gain;
    uint32_t cells[PROBES][SETTINGS][2] = {0};
    for (int probe = 0; probe < PROBES; probe++) {
        const double *r = starts[probe];
        double bloch[] = {r[0], r[1] * cos(angle) - r[2] * sin(angle), r[1] * sin(angle) + r[2] * cos(angle)};
        for (int setting = 0; setting < SETTINGS; setting++)
            for (int shot = 0; shot < SHOTS; shot++)
                cells[probe][setting][erand48(device->random) > (1 + bloch[setting]) / 2]++;
    }
    return qhi_counts_from_buffer(L, 1, (const uint32_t *)cells, sizeof cells / sizeof(uint32_t));
}

static int set_amplitude(lua_State *L) {
    qubit *device = lua_touserdata(L, lua_upvalueindex(1));
    device->amplitude = luaL_checknumber(L, 1);
    return 0;
}

/* Runs under lua_pcall. Returns the protocol as a coroutine, with its argument in place. */
static int start_protocol(lua_State *L) {
    static const luaL_Reg libraries[] = {{LUA_GNAME, luaopen_base},
                                         {LUA_LOADLIBNAME, luaopen_package},
                                         {LUA_STRLIBNAME, luaopen_string},
                                         {LUA_TABLIBNAME, luaopen_table},
                                         {LUA_MATHLIBNAME, luaopen_math},
                                         {LUA_COLIBNAME, luaopen_coroutine},
                                         {NULL, NULL}};
    static const luaL_Reg device[] = {{"measure", measure}, {"set_amplitude", set_amplitude}, {NULL, NULL}};
    for (const luaL_Reg *library = libraries; library->name; library++)
        luaL_requiref(L, library->name, library->func, 1);
    lua_State *protocol = lua_newthread(L);
    if (qhi_preload(L) != LUA_OK || luaL_loadstring(L, PROTOCOL) != LUA_OK)
        return luaL_error(L, "cannot load the protocol");
    lua_newtable(L);
    lua_pushvalue(L, 1);
    luaL_setfuncs(L, device, 1);
    lua_pushnumber(L, WANTED_RATE);
    lua_setfield(L, -2, "wanted_rate");
    lua_xmove(L, protocol, 2);
    return 1;
}

static int give_up(lua_State *L, lua_State *failed) {
    (void)fprintf(stderr, "%s\n", lua_tostring(failed, -1));
    lua_close(L);
    return EXIT_FAILURE;
}

int main(void) {
    qubit device = {.amplitude = 1, .random = {1, 2, 3}};
    lua_State *L = luaL_newstate();
    if (!L)
        return EXIT_FAILURE;
    lua_pushcfunction(L, start_protocol);
    lua_pushlightuserdata(L, &device);
    if (lua_pcall(L, 1, 1, 0) != LUA_OK)
        return give_up(L, L);
    lua_State *protocol = lua_tothread(L, -1);
    printf("tick  uncorrected  corrected (wanted %.3f)\n", WANTED_RATE);
    for (int tick = 0; tick <= TICKS; tick++) {
        int results;
        device.gain = WANTED_RATE * (1 + 0.2 * sin(3.0 * tick / TICKS));
        if (lua_resume(protocol, L, tick == 0, &results) != LUA_YIELD)
            return give_up(L, protocol);
        lua_pop(protocol, results);
        if (tick % (TICKS / 10) == 0)
            printf("%4d  %11.3f  %9.3f\n", tick, device.gain, device.amplitude * device.gain);
    }
    lua_close(L); /* in the middle of a fit, which is safe */
    return EXIT_SUCCESS;
}
