/* What Lua's io lacks for writing a file safely, and for reading a large one quickly. */
#include "base/disk.h"
#include "binding/call.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define FOLDER "qhi.folder"

enum { HOST_NAME_BYTES = 256 };

static FILE *check_file(lua_State *L, int argument) {
    const luaL_Stream *file = luaL_checkudata(L, argument, LUA_FILEHANDLE);
    luaL_argcheck(L, file->closef, argument, "the file is closed");
    return file->f;
}

/* Waits until an open file is on the disk, where it has one. */
static int sync_file(lua_State *L) {
    FILE *file = check_file(L, 1);
    return luaL_fileresult(L, fflush(file) == 0 && (fsync(fileno(file)) == 0 || errno == EINVAL), NULL);
}

/* Fails if any write to this file did, even one whose failure was ignored, as print does. */
static int flush_file(lua_State *L) {
    FILE *file = check_file(L, 1);
    if (fflush(file) != 0)
        return luaL_fileresult(L, false, NULL);
    lua_pushboolean(L, !ferror(file));
    return 1;
}

static int sync_folder(lua_State *L) {
    return luaL_fileresult(L, qhi_sync_folder(luaL_checkstring(L, 1)), NULL);
}

/* True if it was made, false if it was there. */
static int make_folder(lua_State *L) {
    const char *path = luaL_checkstring(L, 1);
    struct stat status;
    bool made = mkdir(path, 0777) == 0;
    int cause = errno;
    if (made || (stat(path, &status) == 0 && S_ISDIR(status.st_mode))) {
        lua_pushboolean(L, made);
        return 1;
    }
    errno = cause;
    return luaL_fileresult(L, false, NULL);
}

static int close_folder(lua_State *L) {
    DIR **folder = luaL_checkudata(L, 1, FOLDER);
    if (*folder)
        closedir(*folder);
    *folder = NULL;
    return 0;
}

static int list_folder(lua_State *L) {
    const char *path = luaL_checkstring(L, 1);
    DIR **folder = lua_newuserdatauv(L, sizeof(DIR *), 0);
    *folder = NULL;
    luaL_setmetatable(L, FOLDER);
    lua_toclose(L, -1);
    lua_newtable(L);
    *folder = opendir(path);
    for (lua_Integer k = 1; *folder;) {
        errno = 0;
        const struct dirent *entry = readdir(*folder);
        if (!entry)
            break;
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0) {
            lua_pushstring(L, entry->d_name);
            lua_rawseti(L, -2, k++);
        }
    }
    return errno == 0 ? 1 : luaL_fileresult(L, false, NULL);
}

static int resolve_file(lua_State *L) {
    qhi_place place;
    if (!qhi_find_place(luaL_checkstring(L, 1), &place))
        return luaL_fileresult(L, false, NULL);
    lua_createtable(L, 0, 3);
    lua_pushstring(L, place.path);
    lua_setfield(L, -2, "path");
    qhi_set_boolean(L, "replaceable", place.replaceable);
    if (place.descriptor >= 0)
        qhi_set_integer(L, "descriptor", (size_t)place.descriptor);
    return 1;
}

/* (path or open file): nothing unless it is a plain file. */
static int file_status(lua_State *L) {
    struct stat status;
    int failed =
        lua_isstring(L, 1) ? stat(lua_tostring(L, 1), &status) : fstat(fileno(check_file(L, 1)), &status);
    if (failed || !S_ISREG(status.st_mode))
        return 0;
    lua_createtable(L, 0, 3);
    lua_pushfstring(L, "%I:%I", (lua_Integer)status.st_dev, (lua_Integer)status.st_ino);
    lua_setfield(L, -2, "id");
    qhi_set_integer(L, "size", (size_t)status.st_size);
    qhi_set_number(L, "modified", qhi_modified_at(&status));
    return 1;
}

static int real_path(lua_State *L) {
    char real[PATH_MAX];
    if (!realpath(luaL_checkstring(L, 1), real))
        return 0;
    lua_pushstring(L, real);
    return 1;
}

static int file_descriptor(lua_State *L) {
    lua_pushinteger(L, fileno(check_file(L, 1)));
    return 1;
}

/* A device other than a terminal, such as /dev/zero. */
static int is_device(lua_State *L) {
    int descriptor = fileno(check_file(L, 1));
    struct stat status;
    lua_pushboolean(L, fstat(descriptor, &status) == 0 &&
                           (S_ISCHR(status.st_mode) || S_ISBLK(status.st_mode)) && !isatty(descriptor));
    return 1;
}

static int close_stream(lua_State *L) {
    const luaL_Stream *file = luaL_checkudata(L, 1, LUA_FILEHANDLE);
    return luaL_fileresult(L, fclose(file->f) == 0, NULL);
}

/* (path, mode, like) to a Lua file that no child process inherits. Mode "x" makes a new file, with the rights
   of the file `like` if there is one, and fails with false if the name is taken. Mode "+" reads and writes a
   file in place, and mode "a" adds to its end. Both are unbuffered, and make the file if need be. */
static int open_file(lua_State *L) {
    const char *path = luaL_checkstring(L, 1), *like = luaL_optstring(L, 3, NULL);
    static const char *const modes[] = {"x", "+", "a", NULL}, *const stream_modes[] = {"wb", "r+b", "ab"};
    static const int access[] = {0, O_RDWR, O_WRONLY | O_APPEND};
    int mode = luaL_checkoption(L, 2, NULL, modes);
    bool is_new = mode == 0;
    luaL_Stream *file = lua_newuserdatauv(L, sizeof *file, 0);
    *file = (luaL_Stream){NULL, NULL};
    luaL_setmetatable(L, LUA_FILEHANDLE);
    int descriptor =
        is_new ? qhi_create_like(path, like) : open(path, access[mode] | O_CREAT | O_CLOEXEC, 0666);
    if (descriptor < 0 && errno == EEXIST) {
        lua_pushboolean(L, false);
        return 1;
    }
    file->f = descriptor < 0 ? NULL : fdopen(descriptor, stream_modes[mode]);
    if (!file->f) {
        int cause = errno;
        if (descriptor >= 0)
            close(descriptor);
        errno = cause;
        return luaL_fileresult(L, false, NULL);
    }
    if (!is_new)
        (void)setvbuf(file->f, NULL, _IONBF, 0);
    file->closef = close_stream;
    return 1;
}

/* (file, "take" | "give" | "test", first byte, length): whether those bytes are free of others' locks. */
static int lock_bytes(lua_State *L) {
    static const char *const actions[] = {
        [QHI_LOCK_TAKE] = "take", [QHI_LOCK_GIVE] = "give", [QHI_LOCK_TEST] = "test", NULL};
    lua_pushboolean(L, qhi_lock_bytes(fileno(check_file(L, 1)), luaL_checkoption(L, 2, NULL, actions),
                                      qhi_check_size(L, 3, 0, INT_MAX), qhi_check_size(L, 4, 1, INT_MAX)));
    return 1;
}

/* (path, whether to stamp it first): nothing if it has no stamp, and false if it has changed since. */
static int is_stamped(lua_State *L) {
    const char *path = luaL_checkstring(L, 1);
    if (lua_toboolean(L, 2))
        qhi_stamp_file(path);
    qhi_stamp_state state = qhi_read_stamp(path);
    lua_pushboolean(L, state == QHI_STAMP_HOLDS);
    return state != QHI_STAMP_NONE;
}

static int process_id(lua_State *L) {
    lua_pushinteger(L, getpid());
    return 1;
}

static int host_name(lua_State *L) {
    char name[HOST_NAME_BYTES] = "";
    (void)gethostname(name, sizeof name - 1);
    lua_pushstring(L, name);
    return 1;
}

/* Signal 0 is not sent: it only asks whether the process exists. */
static int is_running(lua_State *L) {
    lua_pushboolean(L, kill((pid_t)qhi_check_size(L, 1, 1, INT_MAX), 0) == 0 || errno != ESRCH);
    return 1;
}

/* FNV-1a, which notices edits and not forgeries. */
static int checksum(lua_State *L) {
    size_t length;
    const char *bytes = luaL_checklstring(L, 1, &length);
    uint64_t hash = 0xcbf29ce484222325U;
    for (size_t k = 0; k < length; k++)
        hash = (hash ^ (unsigned char)bytes[k]) * 0x100000001b3U;
    lua_pushinteger(L, (lua_Integer)hash);
    return 1;
}

/* (file, size): a large file's bytes in a userdata, which saves the copy that making a string takes. */
static int read_bytes(lua_State *L) {
    check_file(L, 1);
    size_t size = qhi_check_size(L, 2, 1, (size_t)LUA_MAXINTEGER);
    char *bytes = lua_newuserdatauv(L, size, 0);
    FILE *file = check_file(L, 1); /* a finalizer may have closed it */
    qhi_advise_large(bytes, size);
    luaL_setmetatable(L, QHI_BYTES);
    return fread(bytes, 1, size, file) == size && getc(file) == EOF;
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
                                         {"flush_file", flush_file},
                                         {"resolve_file", resolve_file},
                                         {"process_id", process_id},
                                         {"host_name", host_name},
                                         {"is_running", is_running},
                                         {"checksum", checksum},
                                         {"sync_folder", sync_folder},
                                         {"make_folder", make_folder},
                                         {"list_folder", list_folder},
                                         {"file_status", file_status},
                                         {"real_path", real_path},
                                         {"file_descriptor", file_descriptor},
                                         {"is_device", is_device},
                                         {"open_file", open_file},
                                         {"lock_bytes", lock_bytes},
                                         {"is_stamped", is_stamped},
                                         {NULL, NULL}};
    static const luaL_Reg none[] = {{NULL, NULL}}, closing[] = {{"__close", close_folder}, {NULL, NULL}};
    qhi_define_class(L, QHI_BYTES, methods, metamethods);
    qhi_define_class(L, FOLDER, none, closing);
    luaL_setfuncs(L, functions, 0);
}
