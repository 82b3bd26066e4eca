#include "binding/call.h"

#include "base/address_space.h"
#include "base/number.h"
#include "base/parallel.h"
#include "linalg/real.h"

#include <limits.h>
#include <math.h>
#include <string.h>

#define CONTEXT "qhi.context"
#define PORTABLE "qhi.portable"

qhi_fiber **qhi_running_fiber(lua_State *L) {
    lua_getfield(L, LUA_REGISTRYINDEX, QHI_RUNNING);
    qhi_fiber **running = lua_touserdata(L, -1);
    lua_pop(L, 1);
    return running;
}

qhi_allocator qhi_host_allocator(lua_State *L) {
    qhi_allocator allocator;
    allocator.resize = lua_getallocf(L, &allocator.host);
    return allocator;
}

static int release_context(lua_State *L) {
    qhi_release(luaL_checkudata(L, 1, CONTEXT), NULL);
    return 0;
}

qhi_context *qhi_push_lasting_context(lua_State *L) {
    qhi_context *context = lua_newuserdatauv(L, sizeof *context, 0);
    qhi_context_init(context, qhi_host_allocator(L));
    context->fiber = qhi_running_fiber(L);
    luaL_setmetatable(L, CONTEXT);
    lua_getfield(L, LUA_REGISTRYINDEX, PORTABLE);
    if (lua_toboolean(L, -1))
        context->avx2 = false;
    lua_pop(L, 1);
    return context;
}

qhi_context *qhi_push_scratch(lua_State *L) {
    qhi_context *context = qhi_push_lasting_context(L);
    lua_toclose(L, -1);
    return context;
}

void qhi_charge_collector(lua_State *L, size_t bytes) {
    size_t kibibytes = bytes / 1024;
    if (kibibytes > 0 && lua_gc(L, LUA_GCISRUNNING) == 1)
        lua_gc(L, LUA_GCSTEP, kibibytes < INT_MAX ? (int)kibibytes : INT_MAX);
}

void qhi_raise_unless_ok(lua_State *L, const qhi_context *context, qhi_status status) {
    if (status != QHI_OK)
        luaL_error(L, "%s", status == QHI_NO_MEMORY ? "not enough memory" : context->message);
}

const char *qhi_failure_code(lua_State *L, const qhi_context *context, qhi_status status) {
    static const char *const codes[] = {
        [QHI_BAD_DATA] = "bad_data",   [QHI_INCOMPLETE] = "incomplete",       [QHI_NO_SIGNAL] = "no_signal",
        [QHI_TOO_LARGE] = "too_large", [QHI_NOT_CONVERGED] = "not_converged",
    };
    if (!codes[status])
        qhi_raise_unless_ok(L, context, status);
    return codes[status];
}

static int failure_class(lua_State *L) {
    luaL_newmetatable(L, "qhi.failure");
    return 1;
}

int qhi_raise_failure(lua_State *L, const qhi_context *context, qhi_status status) {
    const char *code = qhi_failure_code(L, context, status);
    lua_createtable(L, 0, 2);
    lua_pushstring(L, code);
    lua_setfield(L, -2, "code");
    lua_pushstring(L, context->message);
    lua_setfield(L, -2, "message");
    failure_class(L);
    lua_setmetatable(L, -2);
    return lua_error(L);
}

void *qhi_check_allocate(lua_State *L, qhi_context *context, size_t count, size_t size) {
    void *memory = qhi_allocate_zeros(context, count, size);
    qhi_raise_unless_ok(L, context, memory ? QHI_OK : QHI_NO_MEMORY);
    return memory;
}

double qhi_check_finite(lua_State *L, int argument) {
    luaL_checktype(L, argument, LUA_TNUMBER);
    double value = lua_tonumber(L, argument);
    if (!isfinite(value))
        luaL_argerror(L, argument, lua_pushfstring(L, "expected a finite number, got %f", value));
    return value;
}

size_t qhi_check_size(lua_State *L, int argument, size_t least, size_t most) {
    lua_Integer value = luaL_checkinteger(L, argument);
    if (value < 0 || (size_t)value < least || (size_t)value > most)
        luaL_argerror(L, argument,
                      lua_pushfstring(L, "expected an integer from %I to %I, got %I", (lua_Integer)least,
                                      (lua_Integer)most, value));
    return (size_t)value;
}

size_t qhi_opt_threads(lua_State *L, int argument) {
    return lua_isnoneornil(L, argument) ? 0 : qhi_check_size(L, argument, 1, QHI_MAX_THREADS);
}

size_t qhi_check_list(lua_State *L, int argument, size_t least, size_t most) {
    luaL_checktype(L, argument, LUA_TTABLE);
    size_t length = lua_rawlen(L, argument);
    if (length < least || length > most)
        luaL_error(L, "expected a list of %I to %I entries, got %I", (lua_Integer)least, (lua_Integer)most,
                   (lua_Integer)length);
    return length;
}

void qhi_check_numbers(lua_State *L, int argument, size_t count, double *numbers) {
    luaL_checktype(L, argument, LUA_TTABLE);
    for (size_t k = 0; k < count; k++) {
        lua_rawgeti(L, argument, (lua_Integer)k + 1);
        numbers[k] = qhi_check_finite(L, -1);
        lua_pop(L, 1);
    }
}

void qhi_set_number(lua_State *L, const char *name, double value) {
    lua_pushnumber(L, value);
    lua_setfield(L, -2, name);
}

void qhi_set_integer(lua_State *L, const char *name, size_t value) {
    lua_pushinteger(L, (lua_Integer)value);
    lua_setfield(L, -2, name);
}

void qhi_set_boolean(lua_State *L, const char *name, bool value) {
    lua_pushboolean(L, value);
    lua_setfield(L, -2, name);
}

void qhi_push_count(lua_State *L, double value) {
    if (value == floor(value) && fabs(value) < 0x1p62)
        lua_pushinteger(L, (lua_Integer)value);
    else
        lua_pushnumber(L, value);
}

void qhi_push_numbers(lua_State *L, const double *numbers, size_t count) {
    lua_createtable(L, count < INT_MAX ? (int)count : 0, 0);
    for (size_t i = 0; i < count; i++) {
        lua_pushnumber(L, numbers[i]);
        lua_rawseti(L, -2, (lua_Integer)i + 1);
    }
}

/* The metatable is locked, so that no script can reach __gc and free an object that is in use. */
static void push_locked_metatable(lua_State *L, const char *name) {
    luaL_newmetatable(L, name);
    lua_pushstring(L, name);
    lua_setfield(L, -2, "__metatable");
}

void qhi_define_class(lua_State *L, const char *name, const luaL_Reg *methods, const luaL_Reg *metamethods) {
    push_locked_metatable(L, name);
    lua_newtable(L);
    luaL_setfuncs(L, methods, 0);
    lua_pushvalue(L, -1);
    lua_setfield(L, -3, "methods");
    lua_pushvalue(L, -1);
    lua_setfield(L, -3, "__index");
    luaL_setfuncs(L, metamethods, 1); /* the methods are their first upvalue */
    lua_pop(L, 1);
}

/* Lets Lua add methods to a class, and say how it prints. */
static int extend(lua_State *L) {
    lua_settop(L, 2);
    luaL_argcheck(L, luaL_getmetatable(L, luaL_checkstring(L, 1)) == LUA_TTABLE, 1, "no such class");
    lua_pushvalue(L, 2);
    lua_setfield(L, -2, "__tostring");
    lua_getfield(L, -1, "methods");
    return 1;
}

static int use_portable_kernels(lua_State *L) {
    lua_pushboolean(L, lua_toboolean(L, 1));
    lua_setfield(L, LUA_REGISTRYINDEX, PORTABLE);
    return 0;
}

/* Byte order, where Lua's own < follows the locale. */
static int precedes(lua_State *L) {
    size_t a_length, b_length;
    const char *a = luaL_checklstring(L, 1, &a_length), *b = luaL_checklstring(L, 2, &b_length);
    int order = memcmp(a, b, qhi_min(a_length, b_length));
    lua_pushboolean(L, order < 0 || (order == 0 && a_length < b_length));
    return 1;
}

/* Lua's getmetatable cannot see a metatable that is locked. */
static int call_metamethod(lua_State *L) {
    luaL_checkany(L, 1);
    return luaL_getmetafield(L, 1, "__call") != LUA_TNIL;
}

static int format_number(lua_State *L) {
    char text[QHI_NUMBER_SIZE];
    lua_pushlstring(L, text, qhi_format_number(luaL_checknumber(L, 1), text));
    return 1;
}

static int parse_number(lua_State *L) {
    size_t length;
    const char *text = luaL_checklstring(L, 1, &length);
    double value = 0;
    if (length > 0 && qhi_parse_number(text, length, &value) == length && isfinite(value))
        lua_pushnumber(L, value);
    else
        luaL_pushfail(L);
    return 1;
}

/* OpenBLAS keeps a buffer once it has one. So it is made to take them now, before data can fill their room,
   by a product large enough to wait for its threads. */
static int reserve_blas_buffers(lua_State *L) {
    const size_t side = 512;
    qhi_context *context = qhi_push_scratch(L);
    double *zeros = qhi_check_allocate(L, context, 2 * side * side, sizeof *zeros);
    if (!qhi_has_room(QHI_BLAS_BUFFER_BYTES))
        return luaL_error(
            L, "ulimit -v or -d leaves OpenBLAS no room for its buffer of 128 MiB: raise the limit");
    qhi_add_gram(side, side, zeros, side, zeros + side * side);
    return 0;
}

void qhi_open_call(lua_State *L) {
    static const luaL_Reg release[] = {{"__gc", release_context}, {"__close", release_context}, {NULL, NULL}};
    static const luaL_Reg functions[] = {{"extend", extend},
                                         {"failure_class", failure_class},
                                         {"use_portable_kernels", use_portable_kernels},
                                         {"precedes", precedes},
                                         {"call_metamethod", call_metamethod},
                                         {"format_number", format_number},
                                         {"parse_number", parse_number},
                                         {NULL, NULL}};
    push_locked_metatable(L, CONTEXT);
    luaL_setfuncs(L, release, 0);
    lua_pop(L, 1);
    if (qhi_address_space_is_limited()) {
        lua_pushcfunction(L, reserve_blas_buffers);
        lua_call(L, 0, 0);
    }
    luaL_setfuncs(L, functions, 0);
}
