#include "binding/call.h"

void qhi_open_tomography(lua_State *L) {
    (void)L;
}
