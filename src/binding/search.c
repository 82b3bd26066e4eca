#include "binding/call.h"

void qhi_open_search(lua_State *L) {
    (void)L;
}
