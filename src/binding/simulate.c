/* Simulated counts. */
#include "simulate/simulate.h"
#include "binding/experiment.h"
#include "binding/terms.h"

#include <string.h>

enum { SOURCE = 1, TERMS, VALUES, KRAUS, NOISE, SEED, EXACT, THREADS };

static qhi_status new_evolution(lua_State *L, qhi_context *context, const qhi_counts *counts,
                                qhi_evolution **evolution) {
    size_t d = counts->probes->dimension;
    if (!lua_isnil(L, KRAUS)) {
        size_t count = qhi_check_list(L, KRAUS, 1, QHI_MAX_CIRCUITS);
        qhi_matrix *operators = qhi_check_allocate(L, context, count, sizeof *operators);
        for (size_t k = 0; k < count; k++)
            operators[k] = qhi_check_listed_matrix(L, KRAUS, k, d, d);
        return qhi_kraus_evolution(context, count, operators, evolution);
    }
    qhi_term_list terms = qhi_check_term_list(L, TERMS, context, d);
    if (!terms.named)
        return qhi_dense_evolution(context, terms, evolution);
    return qhi_pauli_evolution(context, terms,
                               qhi_batch_capacity(counts, 1) * qhi_probes_rank(counts->probes), evolution);
}

/* The source is a plan, or counts whose circuits and shots to copy. The process is Kraus operators, or Pauli
   terms and their values, or just a matrix for the values. */
static int simulate(lua_State *L) {
    lua_settop(L, THREADS);
    const qhi_plan *plan = luaL_testudata(L, SOURCE, QHI_PLAN);
    uint64_t seed = (uint64_t)luaL_checkinteger(L, SEED);
    qhi_context *context = qhi_push_scratch(L);
    qhi_counts *counts = qhi_push_counts_like(L, SOURCE);
    qhi_evolution *evolution;
    qhi_model model;
    context->threads = qhi_opt_threads(L, THREADS);
    QHI_CALL(L, context,
             plan ? qhi_counts_lay_out(context, counts, plan, lua_toboolean(L, EXACT))
                  : qhi_counts_lay_out_like(context, counts, qhi_check_sorted_counts(L, SOURCE, context),
                                            lua_toboolean(L, EXACT)));
    QHI_CALL(L, context, new_evolution(L, context, counts, &evolution));
    QHI_CALL(L, context, qhi_model_new(context, counts, evolution, 1, false, false, &model));
    double *parameters = qhi_check_allocate(L, context, model.size, sizeof *parameters);
    if (lua_isnil(L, KRAUS))
        qhi_check_parameters(L, VALUES, context, &evolution->terms, parameters);
    qhi_check_numbers(L, NOISE, model.noise_count, parameters + evolution->terms.parameters);
    QHI_CALL(L, context, qhi_simulate(context, &model, parameters, seed, counts));
    qhi_charge_collector(L, qhi_counts_bytes(counts));
    return 1;
}

static int resample(lua_State *L) {
    uint64_t seed = (uint64_t)luaL_checkinteger(L, 2);
    qhi_context *context = qhi_push_scratch(L);
    qhi_counts *counts = qhi_push_counts_like(L, 1);
    const qhi_counts *observed = qhi_check_sorted_counts(L, 1, context);
    QHI_CALL(L, context, qhi_counts_lay_out_like(context, counts, observed, false));
    QHI_CALL(L, context, qhi_resample(context, observed, seed, counts));
    qhi_charge_collector(L, qhi_counts_bytes(counts));
    return 1;
}

/* Exact counts with the circuits and shots of a plan or of other counts, for a likelihood to fill. */
static int blank_counts(lua_State *L) {
    lua_settop(L, 1);
    const qhi_plan *plan = luaL_testudata(L, 1, QHI_PLAN);
    qhi_context *context = qhi_push_scratch(L);
    qhi_counts *counts = qhi_push_counts_like(L, 1);
    QHI_CALL(L, context,
             plan ? qhi_counts_lay_out(context, counts, plan, true)
                  : qhi_counts_lay_out_like(context, counts, qhi_check_sorted_counts(L, 1, context), true));
    if (counts->length > 0)
        memset(counts->cells, 0, counts->length * counts->outcomes * sizeof(double));
    qhi_charge_collector(L, qhi_counts_bytes(counts));
    return 1;
}

/* (probabilities in a flat list, the shots of each circuit, seed) to counts in the same layout. */
static int multinomials(lua_State *L) {
    lua_settop(L, 3);
    uint64_t seed = (uint64_t)luaL_checkinteger(L, 3);
    qhi_context *context = qhi_push_scratch(L);
    size_t length = qhi_check_list(L, 2, 1, QHI_MAX_CIRCUITS),
           cells = qhi_check_list(L, 1, length, QHI_MAX_CELLS);
    double *numbers = qhi_check_allocate(L, context, 2 * cells + length, sizeof *numbers),
           *shots = numbers + 2 * cells;
    qhi_counts chances = {.length = length,
                          .circuits = qhi_check_allocate(L, context, length, sizeof(qhi_circuit)),
                          .outcomes = cells / length,
                          .cells = numbers,
                          .wide = true},
               drawn = chances;
    drawn.cells = numbers + cells;
    qhi_check_numbers(L, 1, cells, numbers);
    qhi_check_numbers(L, 2, length, shots);
    for (size_t k = 0; k < length; k++)
        chances.circuits[k] = (qhi_circuit){.probe = k, .shots = round(shots[k])};
    QHI_CALL(L, context, qhi_resample(context, &chances, seed, &drawn));
    qhi_push_numbers(L, drawn.cells, cells);
    return 1;
}

void qhi_open_simulate(lua_State *L) {
    static const luaL_Reg functions[] = {{"simulate", simulate},
                                         {"resample", resample},
                                         {"blank_counts", blank_counts},
                                         {"multinomials", multinomials},
                                         {NULL, NULL}};
    luaL_setfuncs(L, functions, 0);
}
