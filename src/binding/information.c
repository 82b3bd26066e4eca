/* The gradient and the Fisher information at one point, and what follows from them. */
#include "likelihood/information.h"
#include "binding/device.h"
#include "likelihood/covariance.h"
#include "linalg/real.h"

#include <string.h>

void qhi_read_flags(lua_State *L, int argument, size_t count, bool *flags) {
    for (size_t k = 0; lua_istable(L, argument) && k < count; k++) {
        lua_rawgeti(L, argument, (lua_Integer)k + 1);
        flags[k] = lua_toboolean(L, -1);
        lua_pop(L, 1);
    }
}

qhi_information_object *qhi_push_information(lua_State *L, size_t size, const qhi_objective *objective) {
    qhi_information_object *self = lua_newuserdatauv(L, sizeof *self + size * (size + 2) * sizeof(double), 0);
    double *numbers = memset(self + 1, 0, size * (size + 2) * sizeof(double));
    *self = (qhi_information_object){size, qhi_min(size, objective->alike), numbers, numbers + size,
                                     numbers + 2 * size};
    memcpy(self->widths, objective->widths, size * sizeof(double));
    luaL_setmetatable(L, QHI_INFORMATION);
    return self;
}

static qhi_covariance invert(lua_State *L, qhi_context *context, const qhi_information_object *self,
                             int held) {
    qhi_covariance covariance = {0};
    bool *flags = qhi_check_allocate(L, context, self->size, sizeof *flags);
    qhi_read_flags(L, held, self->size, flags);
    qhi_status status = qhi_invert_information(context, self->size, self->alike, self->widths, self->matrix,
                                               flags, &covariance);
    if (status != QHI_OK)
        qhi_raise_failure(L, context, status);
    return covariance;
}

const double *qhi_check_inverse(lua_State *L, qhi_context *context, int information, int held, size_t size) {
    const qhi_information_object *self = luaL_checkudata(L, information, QHI_INFORMATION);
    luaL_argcheck(L, self->size == size, information, "of another likelihood");
    return invert(L, context, self, held).matrix;
}

static void push_block(lua_State *L, const qhi_covariance *covariance, size_t first, size_t count) {
    qhi_matrix block = qhi_push_matrix(L, count, count);
    for (size_t j = 0; j < count; j++)
        for (size_t i = 0; i < count; i++)
            block.data[i + count * j] = covariance->matrix[first + i + covariance->size * (first + j)];
}

/* A copy with independent Gaussian priors, whose precisions are listed by place. */
static qhi_information_object with_priors(lua_State *L, qhi_context *context, qhi_information_object copy,
                                          int precisions) {
    size_t n = copy.size;
    double *matrix = qhi_check_allocate(L, context, n * (n + 1), sizeof *matrix), *added = matrix + n * n;
    qhi_check_numbers(L, precisions, n, added);
    copy.matrix = memcpy(matrix, copy.matrix, n * n * sizeof *matrix);
    for (size_t k = 0; k < n; k++)
        matrix[k + n * k] += added[k];
    return copy;
}

/* (the places to hold; optionally the first and the last place of a block of the covariance, and priors) */
static int inverse(lua_State *L) {
    const qhi_information_object *self = luaL_checkudata(L, 1, QHI_INFORMATION);
    lua_settop(L, 5);
    size_t n = self->size;
    qhi_context *context = qhi_push_scratch(L);
    qhi_information_object whole = lua_isnil(L, 5) ? *self : with_priors(L, context, *self, 5);
    qhi_covariance covariance = invert(L, context, &whole, 2);
    lua_createtable(L, 0, 5);
    for (int list = 0; list < 3; list++)
        lua_createtable(L, (int)n, 0);
    for (size_t k = 0; k < n; k++) {
        lua_pushnumber(L, sqrt(covariance.matrix[k + n * k]));
        lua_rawseti(L, -4, (lua_Integer)k + 1);
        lua_pushboolean(L, covariance.undetermined[k]);
        lua_rawseti(L, -3, (lua_Integer)k + 1);
        lua_pushnumber(L, -qhi_dot(n, covariance.matrix + n * k, self->gradient));
        lua_rawseti(L, -2, (lua_Integer)k + 1);
    }
    lua_setfield(L, -4, "steps");
    lua_setfield(L, -3, "undetermined");
    lua_setfield(L, -2, "sigmas");
    qhi_set_integer(L, "rank", covariance.rank);
    if (!lua_isnil(L, 3)) {
        size_t first = qhi_check_size(L, 3, 1, n + 1) - 1;
        push_block(L, &covariance, first, qhi_check_size(L, 4, first, n) - first);
        lua_setfield(L, -2, "covariance");
    }
    return 1;
}

static int slopes(lua_State *L) {
    const qhi_information_object *self = luaL_checkudata(L, 1, QHI_INFORMATION);
    size_t n = self->size;
    qhi_push_numbers(L, self->gradient, n);
    qhi_matrix whole = qhi_push_matrix(L, n, n);
    for (size_t k = 0; k < n * n; k++)
        whole.data[k] = self->matrix[qhi_max(k % n, k / n) + n * qhi_min(k % n, k / n)];
    return 2;
}

static int level_errors(lua_State *L) {
    qhi_matrix h = qhi_check_square(L, 1),
               of_terms = qhi_check_shape(L, 2, qhi_entries(h) - 1, qhi_entries(h) - 1);
    qhi_context *context = qhi_push_scratch(L);
    double *errors = qhi_check_allocate(L, context, h.rows, sizeof *errors);
    qhi_raise_unless_ok(L, context, qhi_level_errors(context, h, of_terms, errors));
    qhi_push_numbers(L, errors, h.rows);
    return 1;
}

void qhi_open_information(lua_State *L) {
    static const luaL_Reg none[] = {{NULL, NULL}};
    static const luaL_Reg methods[] = {{"inverse", inverse}, {"slopes", slopes}, {NULL, NULL}};
    static const luaL_Reg functions[] = {{"level_errors", level_errors}, {NULL, NULL}};
    qhi_define_class(L, QHI_INFORMATION, methods, none);
    luaL_setfuncs(L, functions, 0);
}
