/* What every binding shares: check, call, push. */
#ifndef QHI_BINDING_CALL_H
#define QHI_BINDING_CALL_H

#include "base/context.h"

#include <lauxlib.h>
#include <lua.h>

/* Pushes a userdata that owns a context and frees its memory when the running C function returns or raises.
   Read the arguments first: the userdata takes the next stack slot, and must stay there. */
qhi_context *qhi_push_scratch(lua_State *L);

/* The same, but it lasts until it is collected or qhi_release(context, NULL): keep it as a user value of an
   object that works in steps. */
qhi_context *qhi_push_lasting_context(lua_State *L);

qhi_allocator qhi_host_allocator(lua_State *L);

/* Tells the collector of memory that an object holds outside its userdata. Finalizers may run. */
void qhi_charge_collector(lua_State *L, size_t bytes);

/* For a status other than QHI_OK: raises, or pushes nil, message, code and returns 3. */
int qhi_push_failure(lua_State *L, const qhi_context *context, qhi_status status);

/* Raises on any status other than QHI_OK, for calls where only the calling code can be at fault. */
void qhi_raise_unless_ok(lua_State *L, const qhi_context *context, qhi_status status);

/* Scratch memory, zeroed; raises if there is none. */
void *qhi_check_allocate(lua_State *L, qhi_context *context, size_t count, size_t size);

double qhi_check_finite(lua_State *L, int argument);
size_t qhi_check_size(lua_State *L, int argument, size_t least, size_t most);

/* An optional thread count: 0, meaning every processor, if absent. */
size_t qhi_opt_threads(lua_State *L, int argument);

void qhi_push_numbers(lua_State *L, const double *numbers, size_t count);

/* With the module table on top: makes the metatable `name`, with a table of methods as its __index, and
   stores that table as module[field] so that Lua can add to it. `metamethods` may replace __index. */
void qhi_define_class(lua_State *L, const char *name, const char *field, const luaL_Reg *methods,
                      const luaL_Reg *metamethods);

/* Each adds its functions to the module table on top of the stack. */
void qhi_open_call(lua_State *L);
void qhi_open_matrix(lua_State *L);
void qhi_open_experiment(lua_State *L);
void qhi_open_tomography(lua_State *L);
void qhi_open_channel(lua_State *L);
void qhi_open_simulate(lua_State *L);
void qhi_open_search(lua_State *L);
void qhi_open_likelihood(lua_State *L);
void qhi_open_formats(lua_State *L);
void qhi_open_era(lua_State *L);

#endif
