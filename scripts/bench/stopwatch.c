/* What the benchmark needs and Lua lacks: clocks, and a plain read of the counts where they lie. */
#include "base/lanes.h"
#include "binding/experiment.h"

#include <sys/resource.h>
#include <time.h>

static int now(lua_State *L) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    lua_pushnumber(L, (double)time.tv_sec + 1e-9 * (double)time.tv_nsec);
    return 1;
}

/* Of the processes that it has waited for: their processor time, and the largest one's MiB. */
static int children(lua_State *L) {
    struct rusage usage;
    getrusage(RUSAGE_CHILDREN, &usage);
    lua_pushnumber(L, (double)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
                          1e-6 * (double)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec));
    lua_pushnumber(L, (double)usage.ru_maxrss / 1024);
    return 2;
}

static const qhi_counts *check_narrow(lua_State *L) {
    const qhi_counts *counts = luaL_checkudata(L, 1, QHI_COUNTS);
    luaL_argcheck(L, !counts->wide && counts->sorted, 1, "expected simulated 32-bit counts");
    return counts;
}

QHI_AVX2 static uint32_t add_up(const uint32_t *cells, size_t length) {
    uint32_t total = 0;
    for (size_t k = 0; k < length; k++)
        total += cells[k];
    return total;
}

static int sum(lua_State *L) {
    const qhi_counts *counts = check_narrow(L);
    lua_pushinteger(L, add_up(counts->cells, counts->length * counts->outcomes));
    return 1;
}

static int cells(lua_State *L) {
    const qhi_counts *counts = check_narrow(L);
    lua_pushlstring(L, counts->cells, counts->length * counts->outcomes * sizeof(uint32_t));
    return 1;
}

__attribute__((visibility("default"))) int luaopen_stopwatch(lua_State *L) {
    static const luaL_Reg functions[] = {
        {"now", now}, {"children", children}, {"sum", sum}, {"cells", cells}, {NULL, NULL}};
    lua_newtable(L);
    luaL_setfuncs(L, functions, 0);
    return 1;
}
