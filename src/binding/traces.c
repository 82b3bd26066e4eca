/* Counts as traces: the circuits that share a probe and a setting. */
#include "base/random.h"
#include "binding/experiment.h"
#include "likelihood/coverage.h"
#include "likelihood/spectrum.h"

/* Fewer times leave a sine and a mean nothing to miss. */
enum { LEAST_TIMES = 4 };

static void set_peaks(lua_State *L, const qhi_peaks *peaks) {
    lua_newtable(L);
    for (size_t k = 0; k < peaks->count; k++) {
        lua_createtable(L, 0, 2);
        qhi_set_number(L, "frequency", peaks->frequencies[k]);
        qhi_set_number(L, "power", peaks->powers[k]);
        lua_rawseti(L, -2, (lua_Integer)k + 1);
    }
    lua_setfield(L, -2, "peaks");
}

/* (counts, the most traces to list, the highest frequency or nil for no peaks). They are spread over all. */
static int traces(lua_State *L) {
    size_t most = qhi_check_size(L, 2, 1, QHI_MAX_CIRCUITS);
    double highest = luaL_optnumber(L, 3, 0);
    qhi_context *context = qhi_push_scratch(L);
    const qhi_counts *counts = qhi_check_sorted_counts(L, 1, context);
    qhi_traces found;
    QHI_CALL(L, context, qhi_find_traces(context, counts, &found));
    lua_newtable(L);
    for (size_t k = 0, listed = qhi_min(most, found.length); k < listed; k++) {
        /* Each is drawn from its own stretch, at a place that falls in step with no grid. */
        size_t from = k * found.length / listed, stretch = (k + 1) * found.length / listed - from;
        const qhi_trace *trace = &found.traces[from + qhi_mix(0, k) % stretch];
        qhi_peaks peaks = {0};
        if (highest > 0 && trace->length >= LEAST_TIMES)
            QHI_CALL(L, context,
                     qhi_find_peaks(context, counts, found.circuits + trace->first, trace->length, highest,
                                    &peaks));
        qhi_push_circuit(L, counts->probes, counts->measure, trace->circuit);
        qhi_set_integer(L, "length", trace->length);
        set_peaks(L, &peaks);
        lua_rawseti(L, -2, (lua_Integer)k + 1);
    }
    lua_pushinteger(L, (lua_Integer)found.length);
    return 2;
}

static int survey(lua_State *L) {
    qhi_context *context = qhi_push_scratch(L);
    const qhi_counts *counts = qhi_check_sorted_counts(L, 1, context);
    qhi_survey found = qhi_survey_circuits(counts);
    lua_createtable(L, 0, 4);
    qhi_set_integer(L, "probes", found.probes);
    for (int reading = 0; reading < 2; reading++) {
        lua_newtable(L);
        for (size_t q = 0, n = counts->measure->qubits; q < n; q++) {
            lua_pushinteger(L, (reading ? found.read : found.prepared)[n - 1 - q]);
            lua_rawseti(L, -2, (lua_Integer)q + 1);
        }
        lua_setfield(L, -2, reading ? "read" : "prepared");
    }
    return 1;
}

static int coverage(lua_State *L) {
    qhi_context *context = qhi_push_scratch(L);
    double redundancy = 0;
    QHI_CALL(L, context, qhi_check_coverage(context, qhi_check_sorted_counts(L, 1, context), &redundancy));
    lua_pushnumber(L, redundancy);
    return 1;
}

void qhi_open_traces(lua_State *L) {
    static const luaL_Reg functions[] = {
        {"traces", traces}, {"survey", survey}, {"coverage", coverage}, {NULL, NULL}};
    luaL_setfuncs(L, functions, 0);
}
