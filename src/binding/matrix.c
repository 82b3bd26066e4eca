#include "binding/call.h"

void qhi_open_matrix(lua_State *L) {
    (void)L;
}
