/* What Lua's io lacks for writing a file safely, and for reading a large one quickly. */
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

/* The file that a name leads to through any links, or the name if it is new. Nothing for a device or a pipe.
 */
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

/* (file, size): a large file's bytes in a userdata, which saves the copy that making a string takes. */
static int read_bytes(lua_State *L) {
    const luaL_Stream *file = luaL_checkudata(L, 1, LUA_FILEHANDLE);
    size_t size = qhi_check_size(L, 2, 1, (size_t)LUA_MAXINTEGER);
    char *bytes = lua_newuserdatauv(L, size, 0);
    luaL_argcheck(L, file->closef, 1, "the file is closed");
    qhi_advise_large(bytes, size);
    luaL_setmetatable(L, QHI_BYTES);
    return fread(bytes, 1, size, file->f) == size && getc(file->f) == EOF;
}

static int bytes_length(lua_State *L) {
    luaL_checkudata(L, 1, QHI_BYTES);
    lua_pushinteger(L, (lua_Integer)lua_rawlen(L, 1));
    return 1;
}

/* As string.sub, for positions from 1. */
static int bytes_sub(lua_State *L) {
    const char *bytes = luaL_checkudata(L, 1, QHI_BYTES);
    size_t last = qhi_min(lua_rawlen(L, 1), qhi_check_size(L, 3, 0, (size_t)LUA_MAXINTEGER)),
           first = qhi_check_size(L, 2, 1, last + 1);
    lua_pushlstring(L, bytes + first - 1, last + 1 - first);
    return 1;
}

void qhi_open_files(lua_State *L) {
    static const luaL_Reg methods[] = {{"sub", bytes_sub}, {NULL, NULL}},
                          metamethods[] = {{"__len", bytes_length}, {NULL, NULL}};
    static const luaL_Reg functions[] = {{"read_bytes", read_bytes},
                                         {"sync_file", sync_file},
                                         {"resolve_file", resolve_file},
                                         {"process_id", process_id},
                                         {NULL, NULL}};
    qhi_define_class(L, QHI_BYTES, methods, metamethods);
    luaL_setfuncs(L, functions, 0);
}
