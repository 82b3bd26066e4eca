/* What every binding shares: check, call, push. */
#ifndef QHI_BINDING_CALL_H
#define QHI_BINDING_CALL_H

#include "base/context.h"

#include <lauxlib.h>
#include <lua.h>

#define QHI_BYTES "qhi.bytes"
#define QHI_RUNNING "qhi.running"

/* Pushes a userdata that owns a context and frees its memory when the running C function returns or raises.
   Read the arguments first: the userdata takes the next stack slot, and must stay there. */
qhi_context *qhi_push_scratch(lua_State *L);

/* The same, but it lasts until it is collected or qhi_release(context, NULL): keep it as a user value of an
   object that works in steps. */
qhi_context *qhi_push_lasting_context(lua_State *L);

qhi_allocator qhi_host_allocator(lua_State *L);

/* Where this state keeps the fiber that is running, or NULL for none. */
qhi_fiber **qhi_running_fiber(lua_State *L);

/* Tells the collector of memory that an object holds outside its userdata. Finalizers may run. */
void qhi_charge_collector(lua_State *L, size_t bytes);

/* For a status other than QHI_OK. The first gives its code, and the second raises the value that
   base/failure.lua catches. Both raise a plain message for QHI_NO_MEMORY and QHI_MISUSE. */
const char *qhi_failure_code(lua_State *L, const qhi_context *context, qhi_status status);
int qhi_raise_failure(lua_State *L, const qhi_context *context, qhi_status status);

/* Raises on any status other than QHI_OK, for calls where only the calling code can be at fault. */
void qhi_raise_unless_ok(lua_State *L, const qhi_context *context, qhi_status status);

/* Raises that failure unless the call succeeds. */
#define QHI_CALL(L, context, call)                                                                           \
    do {                                                                                                     \
        qhi_status called = (call);                                                                          \
        if (called != QHI_OK)                                                                                \
            return qhi_raise_failure(L, context, called);                                                    \
    } while (0)

/* Scratch memory, zeroed; raises if there is none. */
void *qhi_check_allocate(lua_State *L, qhi_context *context, size_t count, size_t size);

double qhi_check_finite(lua_State *L, int argument);
size_t qhi_check_size(lua_State *L, int argument, size_t least, size_t most);

/* An optional thread count: 0, meaning every processor, if absent. */
size_t qhi_opt_threads(lua_State *L, int argument);

/* The length of a list, from `least` to `most`. */
size_t qhi_check_list(lua_State *L, int argument, size_t least, size_t most);

/* Reads the first `count` entries of a list of finite numbers. */
void qhi_check_numbers(lua_State *L, int argument, size_t count, double *numbers);

/* Each sets a field of the table on top. */
void qhi_set_number(lua_State *L, const char *name, double value);
void qhi_set_integer(lua_State *L, const char *name, size_t value);
void qhi_set_boolean(lua_State *L, const char *name, bool value);

/* An integer if the value is a whole number that one can hold. */
void qhi_push_count(lua_State *L, double value);

void qhi_push_numbers(lua_State *L, const double *numbers, size_t count);

/* Makes the metatable `name`, with a table of methods as its __index unless `metamethods` replaces that. */
void qhi_define_class(lua_State *L, const char *name, const luaL_Reg *methods, const luaL_Reg *metamethods);

int luaopen_qhi_core(lua_State *L);

/* Each adds its functions to the module table on top of the stack. */
void qhi_open_job(lua_State *L);
void qhi_open_interrupt(lua_State *L);
void qhi_open_workers(lua_State *L);
void qhi_open_script(lua_State *L);
void qhi_open_call(lua_State *L);
void qhi_open_matrix(lua_State *L);
void qhi_open_matrix_table(lua_State *L);
void qhi_open_factor(lua_State *L);
void qhi_open_terms(lua_State *L);
void qhi_open_sets(lua_State *L);
void qhi_open_plan(lua_State *L);
void qhi_open_counts(lua_State *L);
void qhi_open_tomography(lua_State *L);
void qhi_open_simulate(lua_State *L);
void qhi_open_program(lua_State *L);
void qhi_open_data_set(lua_State *L);
void qhi_open_information(lua_State *L);
void qhi_open_likelihood(lua_State *L);
void qhi_open_design(lua_State *L);
void qhi_open_traces(lua_State *L);
void qhi_open_formats(lua_State *L);
void qhi_open_table(lua_State *L);
void qhi_open_columns(lua_State *L);
void qhi_open_json(lua_State *L);
void qhi_open_channel(lua_State *L);
void qhi_open_files(lua_State *L);
void qhi_open_chip_counts(lua_State *L);
void qhi_open_chip_import(lua_State *L);
void qhi_open_chip_problem(lua_State *L);

#endif
