/* What writing a file safely needs, and Lua's io lacks. */
#include "binding/call.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* Waits until an open file is on the disk, where it has one. */
static int sync_file(lua_State *L) {
    const luaL_Stream *file = luaL_checkudata(L, 1, LUA_FILEHANDLE);
    luaL_argcheck(L, file->closef, 1, "the file is closed");
    return luaL_fileresult(L, fflush(file->f) == 0 && (fsync(fileno(file->f)) == 0 || errno == EINVAL), NULL);
}

/* The file that a name leads to through any links, or the name if it is new. Nothing for a device or a pipe. */
static int resolve_file(lua_State *L) {
    const char *path = luaL_checkstring(L, 1);
    char resolved[PATH_MAX];
    struct stat status;
    if (stat(path, &status) == 0 && !S_ISREG(status.st_mode))
        return 0;
    lua_pushstring(L, realpath(path, resolved) ? resolved : path);
    return 1;
}

static int process_id(lua_State *L) {
    lua_pushinteger(L, getpid());
    return 1;
}

void qhi_open_files(lua_State *L) {
    static const luaL_Reg functions[] = {{"sync_file", sync_file}, {"resolve_file", resolve_file}, {"process_id", process_id}, {NULL, NULL}};
    luaL_setfuncs(L, functions, 0);
}
