/* For the command alone: copies of its process, which share its work. A host's process is never copied. */
#include "base/address_space.h"
#include "base/parallel.h"
#include "binding/call.h"

#include <cblas.h>
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/prctl.h>
#endif

#define WORKER "qhi.worker"

/* `process` is 0 once the worker has been waited for, since its id may then be another's. */
typedef struct {
    pid_t process, parent;
} worker;

static bool is_running(const worker *self) {
    return self->process > 0 && self->parent == getpid();
}

static int wait_for_worker(lua_State *L) {
    worker *self = luaL_checkudata(L, 1, WORKER);
    while (is_running(self) && waitpid(self->process, NULL, 0) < 0 && errno == EINTR) {
        if (lua_gethook(L)) /* Ctrl-C, which the interpreter raises once this returns */
            return 0;
    }
    self->process = 0;
    return 0;
}

static int end_worker(lua_State *L) {
    worker *self = luaL_checkudata(L, 1, WORKER);
    if (is_running(self))
        kill(self->process, SIGKILL);
    return wait_for_worker(L);
}

static void end_with(pid_t parent) {
#ifdef __linux__
    prctl(PR_SET_PDEATHSIG, SIGKILL);
#endif
    if (getppid() != parent)
        _exit(1);
}

/* The copy never returns to its caller, so it closes none of the files and variables that it was born with.
 */
static int start_worker(lua_State *L) {
    luaL_checktype(L, 1, LUA_TFUNCTION);
    worker *self = lua_newuserdatauv(L, sizeof *self, 0);
    *self = (worker){.parent = getpid()};
    luaL_setmetatable(L, WORKER);
    openblas_set_num_threads(1); /* its threads spin, and would take the cores of the other workers */
    fflush(NULL);
    self->process = fork();
    if (self->process != 0)
        return self->process > 0 ? 1 : 0;
    end_with(self->parent);
    lua_pushvalue(L, 1);
    _exit(lua_pcall(L, 0, 0, 0) == LUA_OK ? 0 : 1);
}

#ifdef __ELF__
/* What OpenBLAS itself calls before a fork. A build of it with no threads lacks this. */
extern int blas_thread_shutdown_(void) __attribute__((weak));
#endif

/* Once loaded, its threads spin for longer than a small fit takes. It starts them again when it has work for
   them, for which a limited address space might by then have no room. */
static int stop_blas_threads(lua_State *L) {
    (void)L;
#ifdef __ELF__
    if (blas_thread_shutdown_ && !qhi_address_space_is_limited())
        blas_thread_shutdown_();
#endif
    return 0;
}

static int count_processors(lua_State *L) {
    lua_pushinteger(L, (lua_Integer)qhi_processors());
    return 1;
}

void qhi_open_workers(lua_State *L) {
    static const luaL_Reg methods[] = {{"wait", wait_for_worker}, {NULL, NULL}};
    static const luaL_Reg metamethods[] = {{"__close", end_worker}, {"__gc", end_worker}, {NULL, NULL}};
    static const luaL_Reg functions[] = {{"start_worker", start_worker},
                                         {"stop_blas_threads", stop_blas_threads},
                                         {"processors", count_processors},
                                         {NULL, NULL}};
    qhi_define_class(L, WORKER, methods, metamethods);
    luaL_setfuncs(L, functions, 0);
}
