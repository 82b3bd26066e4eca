/* The factorisations of a matrix. */
#include "linalg/factor.h"
#include "binding/matrix.h"

static int eigh(lua_State *L) {
    qhi_matrix a = qhi_check_square(L, 1);
    qhi_context *context = qhi_push_scratch(L);
    double *values = qhi_check_allocate(L, context, a.rows, sizeof *values);
    qhi_raise_unless_ok(L, context, qhi_eigh(context, a, values, qhi_push_matrix(L, a.rows, a.rows)));
    qhi_push_numbers(L, values, a.rows);
    lua_insert(L, -2);
    return 2;
}

static int svd(lua_State *L) {
    qhi_matrix a = qhi_check_matrix(L, 1);
    size_t small = qhi_min(a.rows, a.cols);
    qhi_context *context = qhi_push_scratch(L);
    double *values = qhi_check_allocate(L, context, small, sizeof *values);
    qhi_matrix u = qhi_push_matrix(L, a.rows, small), v_dagger = qhi_push_matrix(L, small, a.cols);
    qhi_raise_unless_ok(L, context, qhi_svd(context, a, u, values, v_dagger));
    qhi_push_numbers(L, values, small);
    lua_insert(L, -2);
    return 3;
}

static int schur(lua_State *L) {
    qhi_matrix a = qhi_check_square(L, 1);
    qhi_context *context = qhi_push_scratch(L);
    qhi_matrix q = qhi_push_matrix(L, a.rows, a.rows), t = qhi_push_matrix(L, a.rows, a.rows);
    qhi_raise_unless_ok(L, context, qhi_schur(context, a, q, t));
    return 2;
}

static int propagator(lua_State *L) {
    qhi_matrix h = qhi_check_square(L, 1);
    double time = qhi_check_finite(L, 2);
    qhi_context *context = qhi_push_scratch(L);
    qhi_raise_unless_ok(L, context, qhi_propagator(context, h, time, qhi_push_matrix(L, h.rows, h.rows)));
    return 1;
}

static int compose(lua_State *L) {
    qhi_matrix vectors = qhi_check_matrix(L, 1), work;
    qhi_context *context = qhi_push_scratch(L);
    double *values = qhi_check_allocate(L, context, vectors.cols, sizeof *values);
    qhi_check_numbers(L, 2, vectors.cols, values);
    qhi_raise_unless_ok(L, context, qhi_matrix_new(context, vectors.rows, vectors.cols, &work));
    qhi_compose(vectors, values, work, qhi_push_matrix(L, vectors.rows, vectors.rows));
    return 1;
}

void qhi_open_factor(lua_State *L) {
    static const luaL_Reg functions[] = {{"eigh", eigh},       {"svd", svd},
                                         {"schur", schur},     {"propagator", propagator},
                                         {"compose", compose}, {NULL, NULL}};
    luaL_setfuncs(L, functions, 0);
}
