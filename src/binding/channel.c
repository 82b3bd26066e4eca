#include "binding/call.h"

void qhi_open_channel(lua_State *L) {
    (void)L;
}
