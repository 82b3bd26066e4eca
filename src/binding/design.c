/* The sharing of shots. Jacobians and informations pass through Lua as matrices, one for each guess. */
#include "likelihood/design.h"
#include "binding/device.h"

enum { JACOBIANS = 1, IN_HAND, HELD, WEIGHTS, COSTS, BUDGET, EVEN_SHARE, TERMS, DIRECTIONS };
enum { MOST_GUESSES = 64, MOST_TARGETS = 4096 };

/* The real parts of a list of matrices, one after another. An absent one is zero. */
static const double *read_stack(lua_State *L, qhi_context *context, int argument, size_t count, size_t rows,
                                size_t cols) {
    double *stack = qhi_check_allocate(L, context, count * rows * cols, sizeof *stack);
    luaL_checktype(L, argument, LUA_TTABLE);
    for (size_t k = 0; k < count; k++) {
        bool present = lua_rawgeti(L, argument, (lua_Integer)k + 1) != LUA_TNIL;
        qhi_matrix one = present ? qhi_check_matrix(L, -1) : (qhi_matrix){0};
        luaL_argcheck(L, !present || (one.rows == rows && one.cols == cols), argument, "sizes differ");
        for (size_t at = 0; at < rows * cols; at++)
            stack[k * rows * cols + at] = present ? creal(one.data[at]) : 0;
        lua_pop(L, 1);
    }
    return stack;
}

/* To each circuit's shots, each target's variance, and its variance under even shots. */
static int share_shots(lua_State *L) {
    lua_settop(L, DIRECTIONS);
    qhi_context *context = qhi_push_scratch(L);
    qhi_design design = {.guesses = qhi_check_list(L, JACOBIANS, 1, MOST_GUESSES),
                         .budget = qhi_check_finite(L, BUDGET),
                         .even_share = qhi_check_finite(L, EVEN_SHARE)};
    lua_rawgeti(L, JACOBIANS, 1);
    qhi_matrix first = qhi_check_matrix(L, -1);
    design.size = first.rows;
    design.terms = qhi_check_size(L, TERMS, 0, design.size);
    design.targets = qhi_check_list(L, WEIGHTS, 1, lua_isnil(L, DIRECTIONS) ? design.terms : MOST_TARGETS);
    if (!lua_isnil(L, DIRECTIONS))
        design.directions = read_stack(L, context, DIRECTIONS, design.targets, design.size, 1);
    design.circuits = qhi_check_list(L, COSTS, 1, first.cols);
    design.outcomes = first.cols / design.circuits;
    luaL_argcheck(L, first.cols % design.circuits == 0, COSTS, "expected one a circuit");
    design.jacobians = read_stack(L, context, JACOBIANS, design.guesses, first.rows, first.cols);
    design.in_hand = read_stack(L, context, IN_HAND, design.guesses, first.rows, first.rows);
    bool *held = qhi_check_allocate(L, context, design.size, sizeof *held);
    double *weights =
               qhi_check_allocate(L, context, 3 * design.targets + 2 * design.circuits, sizeof *weights),
           *variances = weights + design.targets, *even = variances + design.targets,
           *costs = even + design.targets, *shots = costs + design.circuits;
    qhi_read_flags(L, HELD, design.size, held);
    qhi_check_numbers(L, WEIGHTS, design.targets, weights);
    qhi_check_numbers(L, COSTS, design.circuits, costs);
    design.held = held;
    design.weights = weights;
    design.costs = costs;
    QHI_CALL(L, context, qhi_share_shots(context, &design, shots, variances, even));
    qhi_push_numbers(L, shots, design.circuits);
    qhi_push_numbers(L, variances, design.targets);
    qhi_push_numbers(L, even, design.targets);
    return 3;
}

void qhi_open_design(lua_State *L) {
    static const luaL_Reg functions[] = {{"share_shots", share_shots}, {NULL, NULL}};
    luaL_setfuncs(L, functions, 0);
}
