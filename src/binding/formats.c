#include "binding/call.h"

void qhi_open_formats(lua_State *L) {
    (void)L;
}
