/* Physical channels and states. */
#include "binding/experiment.h"
#include "tomography/projection.h"
#include "tomography/state.h"

#include <math.h>
#include <string.h>

static size_t check_process(lua_State *L, qhi_matrix *process) {
    size_t d = (size_t)sqrt((double)qhi_check_matrix(L, 1).rows);
    *process = qhi_check_shape(L, 1, d * d, d * d);
    return d;
}

static int project_channel(lua_State *L) {
    qhi_matrix process, factor;
    check_process(L, &process);
    double tolerance = qhi_check_finite(L, 2);
    qhi_context *context = qhi_push_scratch(L);
    QHI_CALL(L, context, qhi_project_channel(context, process, tolerance, &factor));
    qhi_push_matrix_copy(L, factor);
    return 1;
}

/* Entry [(a, b), (c, d)] of the argument goes to the place that an order such as "cadb" spells. */
static int reshuffle(lua_State *L) {
    qhi_matrix from;
    size_t d = check_process(L, &from), strides[4];
    const size_t places[] = {d, 1, d * d * d, d * d};
    const char *order = luaL_checkstring(L, 2);
    for (size_t index = 0; index < 4; index++) {
        const char *at = strchr(order, "abcd"[index]);
        luaL_argcheck(L, at && at < order + 4, 2, "not an order of abcd");
        strides[index] = places[at - order];
    }
    qhi_matrix to = qhi_push_matrix(L, d * d, d * d);
    for (size_t col = 0; col < d * d; col++)
        for (size_t row = 0; row < d * d; row++)
            to.data[row / d * strides[0] + row % d * strides[1] + col / d * strides[2] +
                    col % d * strides[3]] = from.data[row + d * d * col];
    return 1;
}

static int project_state(lua_State *L) {
    qhi_matrix state = qhi_check_square(L, 1);
    qhi_context *context = qhi_push_scratch(L);
    qhi_push_matrix_copy(L, state);
    qhi_raise_unless_ok(L, context, qhi_project_state(context, qhi_check_matrix(L, -1)));
    return 1;
}

/* (counts, time, probe label, start) */
static int likeliest_state(lua_State *L) {
    size_t length, d = qhi_check_counts(L, 1)->probes->dimension;
    double time = qhi_check_finite(L, 2);
    const char *label = luaL_checklstring(L, 3, &length);
    qhi_matrix start = qhi_check_shape(L, 4, d, d);
    qhi_context *context = qhi_push_scratch(L);
    qhi_push_matrix_copy(L, start);
    const qhi_counts *counts = qhi_check_sorted_counts(L, 1, context);
    uint64_t probe;
    QHI_CALL(L, context, qhi_probe_parse(context, counts->probes, label, length, &probe));
    size_t first = qhi_counts_time_start(counts, time);
    while (first < counts->length && counts->circuits[first].probe != probe)
        first = qhi_counts_probe_end(counts, first);
    luaL_argcheck(L, first < counts->length, 3, "no such probe");
    QHI_CALL(L, context,
             qhi_likeliest_state(context, counts, first, qhi_counts_probe_end(counts, first),
                                 qhi_check_matrix(L, -1)));
    return 1;
}

void qhi_open_channel(lua_State *L) {
    static const luaL_Reg functions[] = {{"project_channel", project_channel},
                                         {"reshuffle", reshuffle},
                                         {"project_state", project_state},
                                         {"likeliest_state", likeliest_state},
                                         {NULL, NULL}};
    luaL_setfuncs(L, functions, 0);
}
