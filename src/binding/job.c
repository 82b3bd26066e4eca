/* A Lua function that runs in slices. It has a Lua thread and a fiber of its own, so it can pause inside the
   numerics, where a coroutine cannot yield. Its errors are caught on that fiber. */
#include "base/fiber.h"
#include "binding/call.h"

#include <stdalign.h>
#include <stddef.h>

#define JOB "qhi.resumable_job"

/* Instructions between two reports to a host that counts them. A report costs about as much as 100. */
enum { LEAST_INSTRUCTIONS = 100, MOST_INSTRUCTIONS = 1000 };

/* The user values. The guard has a thread with no hook, so nothing can run between it and the job. */
enum { THREAD = 1, GUARD, GUARD_THREAD, USER_VALUES = GUARD_THREAD };

typedef struct {
    lua_State *thread; /* NULL once closed */
    int status;
    int instructions; /* that it paused to report, or 0 */
    alignas(double) char fiber[];
} resumable_job;

static qhi_fiber *fiber_of(resumable_job *self) {
    return (qhi_fiber *)self->fiber;
}

static void run(void *argument) {
    resumable_job *self = argument;
    self->status = lua_pcall(self->thread, 0, 0, 0);
}

/* A new thread inherits its maker's hook, which expects the host's own thread and may want to yield it. */
static lua_State *new_unhooked_thread(lua_State *L, int user_value) {
    lua_State *thread = lua_newthread(L);
    lua_sethook(thread, NULL, 0, 0);
    lua_setiuservalue(L, -2, user_value);
    return thread;
}

/* (function, guard). Returns nothing where there are no fibers, or if the host watches lines or calls, which
   only its own thread can show it. */
static int new_job(lua_State *L) {
    luaL_checktype(L, 1, LUA_TFUNCTION);
    lua_settop(L, 2);
    if (lua_gethookmask(L) & ~LUA_MASKCOUNT)
        return 0;
    resumable_job *self = lua_newuserdatauv(L, sizeof *self + qhi_fiber_size(), USER_VALUES);
    self->thread = new_unhooked_thread(L, THREAD);
    new_unhooked_thread(L, GUARD_THREAD);
    lua_pushvalue(L, 2);
    lua_setiuservalue(L, -2, GUARD);
    lua_pushvalue(L, 1);
    lua_xmove(L, self->thread, 1);
    luaL_getmetatable(L, JOB);
    if (!qhi_fiber_open(fiber_of(self), run, self))
        return 0;
    lua_setmetatable(L, -2);
    return 1;
}

static void report_instructions(lua_State *thread, lua_Debug *event) {
    (void)event;
    qhi_fiber *running = *qhi_running_fiber(thread);
    if (!running) /* a coroutine that outlived its job */
        return;
    resumable_job *self = (resumable_job *)((char *)running - offsetof(resumable_job, fiber));
    self->instructions = lua_gethookcount(thread);
    qhi_fiber_pause(running);
}

/* The host may set or clear its hook between two slices. Setting ours again would restart its count. */
static void count_as_host_does(lua_State *host, lua_State *thread) {
    int count = 0;
    if (lua_gethookmask(host) & LUA_MASKCOUNT) {
        count = lua_gethookcount(host);
        count = count < LEAST_INSTRUCTIONS ? LEAST_INSTRUCTIONS : count;
        count = count > MOST_INSTRUCTIONS ? MOST_INSTRUCTIONS : count;
    }
    if (count != lua_gethookcount(thread))
        lua_sethook(thread, report_instructions, count > 0 ? LUA_MASKCOUNT : 0, count);
}

/* Raises what the guard of the job at index 1 raises. */
static void call_guard(lua_State *L) {
    lua_getiuservalue(L, 1, GUARD_THREAD);
    lua_State *thread = lua_tothread(L, -1);
    if (lua_getiuservalue(L, 1, GUARD) == LUA_TNIL)
        return;
    lua_xmove(L, thread, 1);
    if (lua_pcall(thread, 0, 0, 0) != LUA_OK) {
        lua_xmove(thread, L, 1);
        lua_error(L);
    }
}

/* (seconds of a new slice, or nil to go on with the last): returns whether there is more to do, and the
   instructions that it paused to report, if so. Raises what the function raised. */
static int resume(lua_State *L) {
    resumable_job *self = luaL_checkudata(L, 1, JOB);
    luaL_argcheck(L, self->thread, 1, "it has ended");
    if (!lua_isnoneornil(L, 2))
        qhi_fiber_start_slice(fiber_of(self), luaL_checknumber(L, 2));
    call_guard(L);
    count_as_host_does(L, self->thread);
    self->instructions = 0;
    qhi_fiber **running = qhi_running_fiber(L), *outer = *running;
    *running = fiber_of(self);
    bool has_ended = qhi_fiber_resume(*running);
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
    if (self->instructions == 0)
        return 1;
    lua_pushinteger(L, self->instructions);
    return 2;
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
    if (self->thread) {
        lua_sethook(self->thread, NULL, 0, 0);
#if LUA_VERSION_RELEASE_NUM >= 50406
        lua_closethread(self->thread, L);
#elif LUA_VERSION_RELEASE_NUM == 50405 /* the one release in which this took a second argument */
        lua_resetthread(self->thread, L);
#else
        lua_resetthread(self->thread);
#endif
    }
    return collect(L);
}

void qhi_open_job(lua_State *L) {
    static const luaL_Reg methods[] = {{"resume", resume}, {NULL, NULL}};
    static const luaL_Reg metamethods[] = {{"__close", close_job}, {"__gc", collect}, {NULL, NULL}};
    static const luaL_Reg functions[] = {{"resumable_job", new_job}, {"pause", pause_job}, {NULL, NULL}};
    if (!qhi_running_fiber(L)) { /* contexts point into it, so loading qhi again must not replace it */
        *(qhi_fiber **)lua_newuserdatauv(L, sizeof(qhi_fiber *), 0) = NULL;
        lua_setfield(L, LUA_REGISTRYINDEX, QHI_RUNNING);
    }
    qhi_define_class(L, JOB, methods, metamethods);
    luaL_setfuncs(L, functions, 0);
}
