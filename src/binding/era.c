#include "binding/call.h"

void qhi_open_era(lua_State *L) {
    (void)L;
}
