/* The entry point of qhi.core, the private C half of the module. */
#include "binding/call.h"

__attribute__((visibility("default"))) int luaopen_qhi_core(lua_State *L) {
    luaL_checkversion(L);
    lua_newtable(L);
    qhi_open_call(L);
    qhi_open_matrix(L);
    qhi_open_experiment(L);
    qhi_open_tomography(L);
    qhi_open_channel(L);
    qhi_open_simulate(L);
    qhi_open_search(L);
    qhi_open_likelihood(L);
    qhi_open_formats(L);
    qhi_open_era(L);
    return 1;
}
