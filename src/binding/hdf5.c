/* qhi.hdf5, the optional module that runs hdf5-reader, which lies beside it. src/hdf5/process.h says why that
   is a process of its own. This file is in neither qhi.core nor libqhi.a, and uses nothing of them. */
#include <lauxlib.h>
#include <lua.h>

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#define READER "qhi.hdf5_reader"

#ifndef SOCK_CLOEXEC
#define SOCK_CLOEXEC 0
#endif

enum { PIECE_BYTES = 1 << 16, MAX_ARGUMENTS = 1 << 13 };

extern char **environ;

typedef struct {
    int socket;    /* or -1 */
    pid_t process; /* or 0 */
} reader;

/* With its socket closed the reader ends at its next read or write, so it need not be killed. A host that
   reaps every child itself may have been first, which does no harm. */
static int close_reader(lua_State *L) {
    reader *running = luaL_checkudata(L, 1, READER);
    if (running->socket >= 0)
        close(running->socket);
    while (running->process > 0 && waitpid(running->process, NULL, 0) < 0 && errno == EINTR)
        continue;
    *running = (reader){.socket = -1};
    return 0;
}

/* Returns 0 or an errno. The host's blocked and ignored signals would disable the reader's time limit. */
static int spawn_on(int socket, char *const *arguments, pid_t *process) {
    posix_spawn_file_actions_t files;
    posix_spawnattr_t signals;
    sigset_t all, none;
    sigfillset(&all);
    sigemptyset(&none);
    int problem = posix_spawn_file_actions_init(&files);
    if (problem)
        return problem;
    problem = posix_spawnattr_init(&signals);
    if (!problem) {
        posix_spawnattr_setsigdefault(&signals, &all);
        posix_spawnattr_setsigmask(&signals, &none);
        posix_spawnattr_setflags(&signals, POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETSIGMASK);
        if (posix_spawn_file_actions_adddup2(&files, socket, STDIN_FILENO) ||
            posix_spawn_file_actions_adddup2(&files, socket, STDOUT_FILENO) ||
            posix_spawn_file_actions_addopen(&files, STDERR_FILENO, "/dev/null", O_WRONLY, 0))
            problem = ENOMEM;
        else
            problem = posix_spawn(process, arguments[0], &files, &signals, arguments, environ);
        posix_spawnattr_destroy(&signals);
    }
    posix_spawn_file_actions_destroy(&files);
    return problem;
}

/* A socket, since unlike a pipe it can be written to without the risk of SIGPIPE. */
static int start(reader *running, char *const *arguments) {
    int ends[2];
    pid_t process = 0;
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return errno;
    running->socket = ends[0];
    int problem = spawn_on(ends[1], arguments, &process);
    close(ends[1]);
    running->process = problem ? 0 : process;
    return problem;
}

/* A reader that stops listening has its reason in its output. */
static void send_file(const reader *running, const char *bytes, size_t length) {
    while (length > 0) {
        ssize_t sent = send(running->socket, bytes, length, MSG_NOSIGNAL);
        if (sent < 0 && errno != EINTR)
            return;
        if (sent > 0) {
            bytes += sent;
            length -= (size_t)sent;
        }
    }
}

static void push_output(lua_State *L, const reader *running) {
    luaL_Buffer output;
    luaL_buffinit(L, &output);
    for (;;) {
        ssize_t received = recv(running->socket, luaL_prepbuffsize(&output, PIECE_BYTES), PIECE_BYTES, 0);
        if (received > 0)
            luaL_addsize(&output, (size_t)received);
        else if (received == 0 || errno != EINTR)
            break;
    }
    luaL_pushresult(&output);
}

static int run_reader(lua_State *L) {
    size_t length = lua_rawlen(L, 1);
    const char *bytes = luaL_testudata(L, 1, "qhi.bytes");
    if (!bytes)
        bytes = luaL_checklstring(L, 1, &length);
    int count = lua_gettop(L);
    luaL_argcheck(L, count <= MAX_ARGUMENTS, MAX_ARGUMENTS, "too many arguments");
    const char **arguments = lua_newuserdatauv(L, ((size_t)count + 2) * sizeof *arguments, 0);
    arguments[0] = lua_tostring(L, lua_upvalueindex(1));
    for (int k = 2; k <= count; k++)
        arguments[k] = luaL_checkstring(L, k);
    arguments[1] = lua_pushfstring(L, "%I", (lua_Integer)length);
    arguments[count + 1] = NULL;

    reader *running = lua_newuserdatauv(L, sizeof *running, 0);
    *running = (reader){.socket = -1};
    luaL_setmetatable(L, READER);
    lua_toclose(L, -1);
    errno = start(running, (char *const *)arguments);
    if (errno)
        return luaL_fileresult(L, 0, arguments[0]);
    send_file(running, bytes, length);
    push_output(L, running);
    return 1;
}

/* `require` gives the module's file, which is resolved now in case the host changes its folder. */
__attribute__((visibility("default"))) int luaopen_qhi_hdf5(lua_State *L) {
    static const luaL_Reg closing[] = {{"__gc", close_reader}, {"__close", close_reader}, {NULL, NULL}};
    char path[PATH_MAX];
    luaL_checkversion(L);
    if (!realpath(luaL_checkstring(L, 2), path))
        return luaL_error(L, "qhi.hdf5 must be loaded from its file, by require");
    *strrchr(path, '/') = '\0';
    luaL_newmetatable(L, READER);
    luaL_setfuncs(L, closing, 0);
    lua_createtable(L, 0, 1);
    lua_pushfstring(L, "%s/hdf5-reader", path);
    lua_pushcclosure(L, run_reader, 1);
    lua_setfield(L, -2, "run_reader");
    return 1;
}
