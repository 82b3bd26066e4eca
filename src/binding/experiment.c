#include "binding/call.h"

void qhi_open_experiment(lua_State *L) {
    (void)L;
}
