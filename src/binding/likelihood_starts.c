/* Many starts of one stage, shared among some copies of a likelihood. */
#include "base/parallel.h"
#include "binding/likelihood.h"
#include "likelihood/starts.h"

enum { COPIES = 1, POINTS, LOOKS_AHEAD };

static void push_points(lua_State *L, const qhi_starts *starts, size_t size) {
    lua_createtable(L, (int)starts->length, 0);
    for (size_t k = 0; k < starts->length; k++) {
        lua_createtable(L, 0, 3);
        qhi_push_numbers(L, starts->points + k * size, size);
        lua_setfield(L, -2, "x");
        qhi_set_number(L, "loss", starts->losses[k]);
        qhi_set_boolean(L, "converged", starts->converged[k]);
        lua_rawseti(L, -2, (lua_Integer)k + 1);
    }
}

/* Each copy has been started with the stage. To the point that each list of coordinates leads to. */
int qhi_solve_each_start(lua_State *L) {
    lua_settop(L, LOOKS_AHEAD);
    size_t count = qhi_check_list(L, COPIES, 1, QHI_MAX_THREADS), size = 0;
    qhi_starts starts = {.length = qhi_check_list(L, POINTS, 0, INT32_MAX),
                         .looks_ahead = lua_toboolean(L, LOOKS_AHEAD)};
    qhi_copy copies[QHI_MAX_THREADS];
    qhi_context *context = qhi_push_scratch(L);
    for (size_t k = 0; k < count; k++, lua_pop(L, 1)) {
        lua_rawgeti(L, COPIES, (lua_Integer)k + 1);
        qhi_likelihood_object *copy = qhi_check_likelihood(L, lua_gettop(L));
        luaL_argcheck(L, copy->solver && !copy->is_adjoint && (k == 0 || copy->likelihood.table.size == size),
                      COPIES, "expected copies of one likelihood, each started");
        luaL_argcheck(L, count == 1 || !copy->likelihood.sets->device.specification.words.named, COPIES,
                      "the spectral engine cannot run beside another thread");
        copies[k] = (qhi_copy){&copy->likelihood, copy->solver};
        size = copy->likelihood.table.size;
        starts.goal = copy->goal;
        starts.stiffness = copy->vector;
        context->threads = copy->context->threads;
    }
    starts.points = qhi_check_allocate(L, context, starts.length, (size + 1) * sizeof(double));
    starts.converged = qhi_check_allocate(L, context, starts.length, sizeof *starts.converged);
    starts.losses = starts.points + starts.length * size;
    for (size_t k = 0; k < starts.length; k++, lua_pop(L, 1)) {
        lua_rawgeti(L, POINTS, (lua_Integer)k + 1);
        qhi_check_numbers(L, lua_gettop(L), size, starts.points + k * size);
    }
    QHI_CALL(L, context, qhi_solve_each(context, count, copies, &starts));
    push_points(L, &starts, size);
    return 1;
}
