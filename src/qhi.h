/* What a C or C++ host includes. Link libqhi.a, which holds the Lua files too. pkg-config calls it qhi. */
#ifndef QHI_H
#define QHI_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

struct lua_State;

/* Makes `require "qhi"` work in this state, with no file system. The state needs Lua's base, package, string,
   table and math libraries. Returns LUA_OK, or LUA_ERRMEM; it never raises, nor changes the stack. */
int qhi_preload(struct lua_State *L);

/* For hosts that register a library by its opener: preloads, and returns the module. */
int luaopen_qhi(struct lua_State *L);

/* Pushes counts for the plan at stack index `plan`, copied from `length` cells: circuits in the plan's order,
   each with its outcomes. Returns 1; or 3, having pushed nil, a message and a code. Like Lua's own API it
   raises on misuse and when memory runs out, so call it from a lua_CFunction, which can return its result. */
int qhi_counts_from_buffer(struct lua_State *L, int plan, const uint32_t *cells, size_t length);

#ifdef __cplusplus
}
#endif

#endif
