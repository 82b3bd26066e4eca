/* Plans. The times, the shots and any sampled circuits live inside the userdata. */
#include "binding/experiment.h"

enum { MAX_TIMES = 1 << 20 };

const qhi_plan *qhi_check_plan(lua_State *L, int argument) {
    return luaL_checkudata(L, argument, QHI_PLAN);
}

void qhi_push_circuit(lua_State *L, const qhi_probes *probes, const qhi_measure *measure,
                      qhi_circuit circuit) {
    qhi_label label;
    lua_createtable(L, 0, 4);
    qhi_probe_label(probes, circuit.probe, label);
    lua_pushstring(L, label);
    lua_setfield(L, -2, "probe");
    qhi_setting_label(measure, circuit.setting, label);
    lua_pushstring(L, label);
    lua_setfield(L, -2, "setting");
    qhi_set_number(L, "time", circuit.time);
    qhi_push_count(L, circuit.shots);
    lua_setfield(L, -2, "shots");
}

/* (probes, measure, ascending times, shots, sample or 0, seed, the index of its only probe or nil) */
static int plan(lua_State *L) {
    const qhi_probes *probes = qhi_check_probes(L, 1);
    const qhi_measure *measure = qhi_check_measure(L, 2);
    size_t count = qhi_check_list(L, 3, 1, MAX_TIMES), sample = qhi_check_size(L, 5, 0, QHI_MAX_CIRCUITS);
    uint64_t seed = (uint64_t)luaL_checkinteger(L, 6), length = qhi_probes_length(probes);
    size_t only = lua_isnoneornil(L, 7) ? 0 : qhi_check_size(L, 7, 1, length);
    qhi_plan *made =
        lua_newuserdatauv(L, sizeof *made + 2 * count * sizeof(double) + sample * sizeof(qhi_circuit), 1);
    double *times = (double *)(made + 1), *shots = times + count;
    qhi_circuit *sampled = (qhi_circuit *)(shots + count);
    qhi_check_numbers(L, 3, count, times);
    qhi_check_numbers(L, 4, count, shots);
    *made =
        (qhi_plan){probes, measure, count, times, shots, only ? only - 1 : 0, only ? 1 : length, 0, sampled};
    luaL_argcheck(L, (double)sample <= qhi_plan_length(made), 5, "more than the grid holds");
    qhi_plan_draw(made, sample, seed, sampled);
    made->sample = sample;
    qhi_attach_sets(L, QHI_PLAN, 1, 2);
    return 1;
}

static int length(lua_State *L) {
    qhi_push_count(L, qhi_plan_length(qhi_check_plan(L, 1)));
    return 1;
}

static int plan_circuit(lua_State *L) {
    const qhi_plan *listed = qhi_check_plan(L, 1);
    size_t index = qhi_check_size(L, 2, 1, (size_t)LUA_MAXINTEGER) - 1;
    if ((double)index >= qhi_plan_length(listed))
        return 0;
    qhi_push_circuit(L, listed->probes, listed->measure, qhi_plan_circuit(listed, index));
    return 1;
}

void qhi_open_plan(lua_State *L) {
    static const luaL_Reg none[] = {{NULL, NULL}};
    static const luaL_Reg metamethods[] = {{"__index", qhi_index_fields}, {"__len", length}, {NULL, NULL}};
    static const luaL_Reg functions[] = {{"plan", plan}, {"plan_circuit", plan_circuit}, {NULL, NULL}};
    qhi_define_class(L, QHI_PLAN, none, metamethods);
    luaL_setfuncs(L, functions, 0);
}
