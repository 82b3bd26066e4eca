/* The entry point of qhi.core, the private C half of the module. */
#include "binding/call.h"

__attribute__((visibility("default"))) int luaopen_qhi_core(lua_State *L) {
    luaL_checkversion(L);
    lua_newtable(L);
    qhi_open_job(L);
    qhi_open_call(L);
    qhi_open_interrupt(L);
    qhi_open_workers(L);
    qhi_open_script(L);
    qhi_open_matrix(L);
    qhi_open_matrix_table(L);
    qhi_open_factor(L);
    qhi_open_terms(L);
    qhi_open_sets(L);
    qhi_open_plan(L);
    qhi_open_counts(L);
    qhi_open_tomography(L);
    qhi_open_simulate(L);
    qhi_open_program(L);
    qhi_open_data_set(L);
    qhi_open_information(L);
    qhi_open_likelihood(L);
    qhi_open_design(L);
    qhi_open_traces(L);
    qhi_open_formats(L);
    qhi_open_table(L);
    qhi_open_columns(L);
    qhi_open_json(L);
    qhi_open_channel(L);
    qhi_open_files(L);
    qhi_open_chip_counts(L);
    qhi_open_chip_import(L);
    qhi_open_chip_problem(L);
    return 1;
}
