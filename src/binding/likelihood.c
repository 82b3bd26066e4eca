#include "binding/call.h"

void qhi_open_likelihood(lua_State *L) {
    (void)L;
}
