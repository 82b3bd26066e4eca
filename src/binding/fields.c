#include "binding/fields.h"

#include <string.h>

double qhi_number_field(lua_State *L, const char *name, double otherwise) {
    lua_getfield(L, -1, name);
    double value = luaL_optnumber(L, -1, otherwise);
    lua_pop(L, 1);
    return value;
}

static size_t pop_size(lua_State *L, size_t most) {
    size_t value = lua_toboolean(L, -1) ? qhi_check_size(L, -1, 0, most) : 0;
    lua_pop(L, 1);
    return value;
}

size_t qhi_size_field(lua_State *L, const char *name, size_t most) {
    lua_getfield(L, -1, name);
    return pop_size(L, most);
}

size_t qhi_size_at(lua_State *L, int list, size_t index, size_t most) {
    lua_rawgeti(L, list, (lua_Integer)index + 1);
    return pop_size(L, most);
}

bool qhi_boolean_field(lua_State *L, const char *name) {
    lua_getfield(L, -1, name);
    bool value = lua_toboolean(L, -1);
    lua_pop(L, 1);
    return value;
}

void *qhi_object_field(lua_State *L, const char *name, const char *class_name) {
    void *object = lua_getfield(L, -1, name) == LUA_TNIL ? NULL : luaL_checkudata(L, -1, class_name);
    lua_pop(L, 1);
    return object;
}

size_t qhi_push_list_field(lua_State *L, const char *name) {
    return lua_getfield(L, -1, name) == LUA_TNIL ? 0 : qhi_check_list(L, -1, 0, INT32_MAX);
}

void qhi_push_entry(lua_State *L, size_t index) {
    lua_rawgeti(L, -1, (lua_Integer)index + 1);
    luaL_checktype(L, -1, LUA_TTABLE);
}

static void push_long_list(lua_State *L, const char *name, size_t *length) {
    size_t least = *length;
    *length = qhi_push_list_field(L, name);
    if (*length < least)
        luaL_error(L, "%s: expected at least %I entries", name, (lua_Integer)least);
}

double *qhi_numbers_field(lua_State *L, qhi_context *context, const char *name, size_t *length) {
    push_long_list(L, name, length);
    double *numbers = qhi_check_allocate(L, context, *length, sizeof *numbers);
    if (*length > 0)
        qhi_check_numbers(L, lua_gettop(L), *length, numbers);
    lua_pop(L, 1);
    return numbers;
}

size_t *qhi_sizes_field(lua_State *L, qhi_context *context, const char *name, size_t most, size_t *length) {
    push_long_list(L, name, length);
    size_t *sizes = qhi_check_allocate(L, context, *length, sizeof *sizes);
    for (size_t k = 0; k < *length; k++)
        sizes[k] = qhi_size_at(L, -1, k, most);
    lua_pop(L, 1);
    return sizes;
}

void *qhi_push_owner(lua_State *L, size_t size, int kept, qhi_context **context) {
    void *owner = memset(lua_newuserdatauv(L, size, 2), 0, size);
    *context = qhi_push_lasting_context(L);
    lua_setiuservalue(L, -2, 1);
    lua_pushvalue(L, kept);
    lua_setiuservalue(L, -2, 2);
    return owner;
}
