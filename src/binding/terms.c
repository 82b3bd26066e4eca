/* Matrices to and from tables of terms. */
#include "binding/terms.h"

#include "base/random.h"
#include "linalg/terms.h"

#include <math.h>
#include <string.h>

enum { MAX_DIMENSION = 1 << 20, MAX_MATRIX_DIMENSION = 1 << 14 };

size_t qhi_check_term(lua_State *L, int index, size_t dimension) {
    size_t length, term = 0;
    luaL_checktype(L, index, LUA_TSTRING);
    const char *name = lua_tolstring(L, index, &length);
    if (!qhi_term_find(dimension, name, length, &term))
        luaL_error(L, "there is no term \"%s\" in dimension %I", name, (lua_Integer)dimension);
    return term;
}

size_t qhi_count_words(lua_State *L, int index) {
    return lua_isnil(L, index) ? 0 : qhi_check_list(L, index, 1, QHI_MAX_MATRIX_ENTRIES);
}

void qhi_read_words(lua_State *L, size_t dimension, size_t parameter, qhi_named_term *named) {
    size_t count = qhi_count_words(L, -1);
    for (size_t k = 0; k < count; k++) {
        lua_rawgeti(L, -1, (lua_Integer)k + 1);
        named[k] = (qhi_named_term){qhi_check_term(L, -1, dimension), parameter, 1};
        lua_pop(L, 1);
        if (lua_getfield(L, -1, "weights") == LUA_TTABLE) {
            lua_rawgeti(L, -1, (lua_Integer)k + 1);
            named[k].weight = qhi_check_finite(L, -1);
            lua_pop(L, 1);
        }
        lua_pop(L, 1);
    }
}

static void push_words(lua_State *L, int argument, size_t parameter, size_t parameters) {
    if (parameter < parameters)
        lua_rawgeti(L, argument, (lua_Integer)parameter + 1);
    else
        lua_getfield(L, argument, "known");
}

qhi_term_list qhi_check_term_list(lua_State *L, int argument, qhi_context *context, size_t dimension) {
    if (lua_isnil(L, argument))
        return (qhi_term_list){dimension, dimension * dimension - 1, dimension * dimension - 1, NULL};
    size_t parameters = qhi_check_list(L, argument, 0, QHI_MAX_NAMED_TERMS), length = 0;
    for (size_t parameter = 0; parameter <= parameters; parameter++, lua_pop(L, 1)) {
        push_words(L, argument, parameter, parameters);
        length += qhi_count_words(L, -1);
    }
    qhi_named_term *named = qhi_check_allocate(L, context, length, sizeof *named);
    for (size_t parameter = 0, at = 0; parameter <= parameters; parameter++, lua_pop(L, 1)) {
        push_words(L, argument, parameter, parameters);
        qhi_read_words(L, dimension, parameter, named + at);
        at += qhi_count_words(L, -1);
    }
    return (qhi_term_list){dimension, parameters, length, named};
}

void qhi_check_parameters(lua_State *L, int argument, qhi_context *context, const qhi_term_list *terms,
                          double *parameters) {
    if (terms->named) {
        qhi_check_numbers(L, argument, terms->parameters, parameters);
        return;
    }
    const qhi_block *mark = context->newest;
    qhi_matrix h = qhi_check_shape(L, argument, terms->dimension, terms->dimension);
    double *coefficients = qhi_check_allocate(L, context, qhi_entries(h), sizeof *coefficients);
    qhi_terms_from_matrix(h, coefficients);
    memcpy(parameters, coefficients + 1, terms->parameters * sizeof *parameters);
    qhi_release(context, mark);
}

static int is_term(lua_State *L) {
    size_t length, term, dimension = qhi_check_size(L, 2, 2, MAX_DIMENSION);
    const char *name = luaL_checklstring(L, 1, &length);
    lua_pushboolean(L, qhi_term_find(dimension, name, length, &term));
    return 1;
}

static int terms_to_matrix(lua_State *L) {
    size_t d = qhi_check_size(L, 2, 2, MAX_MATRIX_DIMENSION);
    luaL_checktype(L, 1, LUA_TTABLE);
    qhi_context *context = qhi_push_scratch(L);
    double *coefficients = qhi_check_allocate(L, context, d * d, sizeof *coefficients);
    for (lua_pushnil(L); lua_next(L, 1); lua_pop(L, 1))
        coefficients[qhi_check_term(L, -2, d)] = qhi_check_finite(L, -1);
    qhi_raise_unless_ok(L, context, qhi_terms_to_matrix(context, coefficients, qhi_push_matrix(L, d, d)));
    return 1;
}

static void push_name(lua_State *L, size_t dimension, size_t term) {
    char name[QHI_TERM_NAME_SIZE];
    qhi_term_name(dimension, term, name);
    lua_pushstring(L, name);
}

static int matrix_to_terms(lua_State *L) {
    qhi_matrix h = qhi_check_square(L, 1);
    size_t first = lua_toboolean(L, 2) ? 0 : 1;
    qhi_context *context = qhi_push_scratch(L);
    double *coefficients = qhi_check_allocate(L, context, qhi_entries(h), sizeof *coefficients);
    qhi_terms_from_matrix(h, coefficients);
    lua_createtable(L, 0, (int)qhi_entries(h));
    for (size_t term = first; term < qhi_entries(h); term++) {
        push_name(L, h.rows, term);
        lua_pushnumber(L, coefficients[term]);
        lua_rawset(L, -3);
    }
    return 1;
}

/* (the coefficients of every term but the identity, as a list in their order; dimension) */
static int coefficients_to_matrix(lua_State *L) {
    size_t d = qhi_check_size(L, 2, 2, MAX_MATRIX_DIMENSION);
    qhi_context *context = qhi_push_scratch(L);
    double *coefficients = qhi_check_allocate(L, context, d * d, sizeof *coefficients);
    qhi_check_numbers(L, 1, d * d - 1, coefficients + 1);
    qhi_raise_unless_ok(L, context, qhi_terms_to_matrix(context, coefficients, qhi_push_matrix(L, d, d)));
    return 1;
}

static int matrix_to_coefficients(lua_State *L) {
    qhi_matrix h = qhi_check_square(L, 1);
    double *coefficients = qhi_check_allocate(L, qhi_push_scratch(L), qhi_entries(h), sizeof *coefficients);
    qhi_terms_from_matrix(h, coefficients);
    qhi_push_numbers(L, coefficients + 1, qhi_entries(h) - 1);
    return 1;
}

/* Term k is at index k, so the identity is at 0. */
static int term_names(lua_State *L) {
    size_t d = qhi_check_size(L, 1, 2, MAX_MATRIX_DIMENSION);
    lua_createtable(L, (int)(d * d - 1), 1);
    for (size_t term = 0; term < d * d; term++) {
        push_name(L, d, term);
        lua_rawseti(L, -2, (lua_Integer)term);
    }
    return 1;
}

/* Independent complex normal entries, by Box and Muller's method. */
static int gaussian(lua_State *L) {
    size_t rows = qhi_check_size(L, 1, 1, QHI_MAX_MATRIX_ENTRIES),
           cols = qhi_check_size(L, 2, 1, QHI_MAX_MATRIX_ENTRIES);
    qhi_random random = qhi_random_stream(qhi_mix((uint64_t)luaL_checkinteger(L, 3), 'g'));
    qhi_matrix a = qhi_push_matrix(L, rows, cols);
    for (size_t k = 0; k < rows * cols; k++) {
        double radius = sqrt(-2 * log(1 - qhi_random_uniform(&random))),
               angle = 2 * QHI_PI * qhi_random_uniform(&random);
        a.data[k] = qhi_cartesian(radius * cos(angle), radius * sin(angle));
    }
    return 1;
}

void qhi_open_terms(lua_State *L) {
    static const luaL_Reg functions[] = {{"is_term", is_term},
                                         {"terms_to_matrix", terms_to_matrix},
                                         {"matrix_to_terms", matrix_to_terms},
                                         {"coefficients_to_matrix", coefficients_to_matrix},
                                         {"matrix_to_coefficients", matrix_to_coefficients},
                                         {"term_names", term_names},
                                         {"gaussian", gaussian},
                                         {NULL, NULL}};
    luaL_setfuncs(L, functions, 0);
}
