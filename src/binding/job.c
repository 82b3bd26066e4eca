/* A Lua function that runs in slices. It has a Lua thread and a fiber of its own, so it can pause inside the
   numerics, where a coroutine cannot yield. Its errors are caught on that fiber. */
#include "base/fiber.h"
#include "binding/call.h"

#include <stdalign.h>

#define JOB "qhi.resumable_job"
#define RUNNING "qhi.running"

/* Its user value is the thread. */
typedef struct {
    lua_State *thread; /* NULL once closed */
    int status;
    alignas(double) char fiber[];
} resumable_job;

static qhi_fiber *fiber_of(resumable_job *self) {
    return (qhi_fiber *)self->fiber;
}

qhi_fiber **qhi_running_fiber(lua_State *L) {
    lua_getfield(L, LUA_REGISTRYINDEX, RUNNING);
    qhi_fiber **running = lua_touserdata(L, -1);
    lua_pop(L, 1);
    return running;
}

static void run(void *argument) {
    resumable_job *self = argument;
    self->status = lua_pcall(self->thread, 0, 0, 0);
}

/* Returns nothing where there are no fibers. */
static int new_job(lua_State *L) {
    luaL_checktype(L, 1, LUA_TFUNCTION);
    resumable_job *self = lua_newuserdatauv(L, sizeof *self + qhi_fiber_size(), 1);
    self->thread = lua_newthread(L);
    lua_setiuservalue(L, -2, 1);
    lua_pushvalue(L, 1);
    lua_xmove(L, self->thread, 1);
    luaL_getmetatable(L, JOB);
    if (!qhi_fiber_open(fiber_of(self), run, self))
        return 0;
    lua_setmetatable(L, -2);
    return 1;
}

/* (seconds): returns whether there is more to do, or raises what the function raised. */
static int resume(lua_State *L) {
    resumable_job *self = luaL_checkudata(L, 1, JOB);
    double seconds = luaL_checknumber(L, 2);
    luaL_argcheck(L, self->thread, 1, "it has ended");
    qhi_fiber **running = qhi_running_fiber(L), *outer = *running;
    *running = fiber_of(self);
    bool has_ended = qhi_fiber_resume(*running, seconds);
    *running = outer;
    if (has_ended) {
        lua_State *thread = self->thread;
        self->thread = NULL;
        if (self->status != LUA_OK) {
            lua_xmove(thread, L, 1);
            return lua_error(L);
        }
    }
    lua_pushboolean(L, !has_ended);
    return 1;
}

static int pause_job(lua_State *L) {
    qhi_fiber *running = *qhi_running_fiber(L);
    if (running)
        qhi_fiber_pause(running);
    return 0;
}

static int collect(lua_State *L) {
    resumable_job *self = luaL_checkudata(L, 1, JOB);
    self->thread = NULL;
    qhi_fiber_close(fiber_of(self));
    return 0;
}

/* Closing the thread's variables frees the memory of a function that is dropped midway. */
static int close_job(lua_State *L) {
    const resumable_job *self = luaL_checkudata(L, 1, JOB);
    if (self->thread)
#if LUA_VERSION_RELEASE_NUM >= 50406
        lua_closethread(self->thread, L);
#else
        lua_resetthread(self->thread);
#endif
    return collect(L);
}

void qhi_open_job(lua_State *L) {
    static const luaL_Reg methods[] = {{"resume", resume}, {NULL, NULL}};
    static const luaL_Reg metamethods[] = {{"__close", close_job}, {"__gc", collect}, {NULL, NULL}};
    static const luaL_Reg functions[] = {{"resumable_job", new_job}, {"pause", pause_job}, {NULL, NULL}};
    if (!qhi_running_fiber(L)) { /* contexts point into it, so loading qhi again must not replace it */
        *(qhi_fiber **)lua_newuserdatauv(L, sizeof(qhi_fiber *), 0) = NULL;
        lua_setfield(L, LUA_REGISTRYINDEX, RUNNING);
    }
    qhi_define_class(L, JOB, methods, metamethods);
    luaL_setfuncs(L, functions, 0);
}
