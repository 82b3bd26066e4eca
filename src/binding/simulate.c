#include "binding/call.h"

void qhi_open_simulate(lua_State *L) {
    (void)L;
}
