#include "base/disk.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#ifdef __linux__
#include <sys/xattr.h>
#endif

enum { MOST_LINKS = 40, STAMP_SIZE = 64, MOST_ACL_BYTES = 4096 };

/* `folder` ends in a slash, or is empty. */
static bool is_descriptor_folder(const char *folder, bool *own) {
    char real[PATH_MAX], own_prefix[32];
    if (!realpath(folder[0] ? folder : ".", real))
        return false;
    size_t length = strlen(real);
    bool in_proc = strncmp(real, "/proc/", 6) == 0 && strcmp(real + length - 3, "/fd") == 0;
    (void)snprintf(own_prefix, sizeof own_prefix, "/proc/%ld/", (long)getpid());
    *own = !in_proc || strncmp(real, own_prefix, strlen(own_prefix)) == 0;
    return in_proc || strcmp(real, "/dev/fd") == 0;
}

static bool join(char *path, const char *folder, const char *name) {
    errno = ENAMETOOLONG;
    return snprintf(path, PATH_MAX, "%s%s", folder, name) < PATH_MAX;
}

bool qhi_find_place(const char *path, qhi_place *place) {
    char folder[PATH_MAX], target[PATH_MAX];
    struct stat status;
    place->descriptor = -1;
    place->replaceable = false;
    if (!join(place->path, "", path))
        return false;
    for (int links = 0; links < MOST_LINKS; links++) {
        const char *slash = strrchr(place->path, '/'), *name = slash ? slash + 1 : place->path;
        bool own;
        memcpy(folder, place->path, (size_t)(name - place->path));
        folder[name - place->path] = '\0';
        if (is_descriptor_folder(folder, &own)) {
            char *end;
            long number = strtol(name, &end, 10);
            place->descriptor =
                own && end > name && !*end && number >= 0 && number < INT_MAX ? (int)number : -1;
            return true;
        }
        ssize_t length = readlink(place->path, target, sizeof target - 1);
        if (length < 0) {
            place->replaceable = stat(place->path, &status) != 0 || S_ISREG(status.st_mode);
            return true;
        }
        target[length] = '\0';
        if (!join(place->path, target[0] == '/' ? "" : folder, target))
            return false;
    }
    errno = ELOOP;
    return false;
}

/* With an access list, the group's bits are only a mask, and alone they would give the group too much. */
static bool copy_access_list(const char *like, int descriptor) {
#ifdef __linux__
    static const char name[] = "system.posix_acl_access";
    char list[MOST_ACL_BYTES];
    ssize_t length = getxattr(like, name, list, sizeof list);
    if (length >= 0)
        return fsetxattr(descriptor, name, list, (size_t)length, 0) == 0;
    bool has_none = errno != ERANGE;
    (void)fremovexattr(descriptor, name); /* one inherited from the folder */
    return has_none;
#else
    (void)like, (void)descriptor;
    return true;
#endif
}

int qhi_create_like(const char *path, const char *like) {
    struct stat old;
    bool replaces = like && stat(like, &old) == 0;
    if (replaces && faccessat(AT_FDCWD, like, W_OK, AT_EACCESS) != 0)
        return -1;
    int descriptor = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, replaces ? 0600 : 0666);
    if (descriptor < 0 || !replaces)
        return descriptor;
    bool same_group =
        fchown(descriptor, old.st_uid, old.st_gid) == 0 || fchown(descriptor, (uid_t)-1, old.st_gid) == 0;
    bool keeps_group_rights = same_group && copy_access_list(like, descriptor);
    (void)fchmod(descriptor, old.st_mode & (keeps_group_rights ? 0777 : 0707)); /* FAT has no modes */
    return descriptor;
}

bool qhi_sync_folder(const char *path) {
    int descriptor = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (descriptor < 0)
        return errno == EACCES; /* one that may be written but not read cannot be synced */
    bool synced = fsync(descriptor) == 0 || errno == EINVAL || errno == ENOTSUP;
    int cause = errno;
    close(descriptor);
    errno = cause;
    return synced;
}

/* These locks belong to the open file, so two Lua states of one process exclude each other too. */
#ifdef F_OFD_SETLK
enum { SET_LOCK = F_OFD_SETLK, GET_LOCK = F_OFD_GETLK };
#else
enum { SET_LOCK = F_SETLK, GET_LOCK = F_GETLK };
#endif

bool qhi_lock_bytes(int descriptor, int action, size_t first, size_t length) {
    struct flock lock = {.l_type = action == QHI_LOCK_GIVE ? F_UNLCK : F_WRLCK,
                         .l_whence = SEEK_SET,
                         .l_start = (off_t)first,
                         .l_len = (off_t)length};
    if (action == QHI_LOCK_TEST)
        return fcntl(descriptor, GET_LOCK, &lock) != 0 || lock.l_type == F_UNLCK;
    return fcntl(descriptor, SET_LOCK, &lock) == 0 || (errno != EAGAIN && errno != EACCES);
}

double qhi_modified_at(const struct stat *status) {
#ifdef __APPLE__
    struct timespec time = status->st_mtimespec;
#else
    struct timespec time = status->st_mtim;
#endif
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

#ifdef __linux__
static const char STAMP[] = "user.qhi.stamp";

static bool stamp_of(const char *path, char *stamp) {
    struct stat status;
    return stat(path, &status) == 0 &&
           snprintf(stamp, STAMP_SIZE, "%lld %lld.%09ld", (long long)status.st_size,
                    (long long)status.st_mtim.tv_sec, status.st_mtim.tv_nsec) > 0;
}

void qhi_stamp_file(const char *path) {
    char stamp[STAMP_SIZE];
    if (stamp_of(path, stamp))
        (void)setxattr(path, STAMP, stamp, strlen(stamp), 0);
}

qhi_stamp_state qhi_read_stamp(const char *path) {
    char stamp[STAMP_SIZE], kept[STAMP_SIZE] = "";
    if (!stamp_of(path, stamp) || getxattr(path, STAMP, kept, sizeof kept - 1) <= 0)
        return QHI_STAMP_NONE;
    return strcmp(stamp, kept) == 0 ? QHI_STAMP_HOLDS : QHI_STAMP_BROKEN;
}
#else
void qhi_stamp_file(const char *path) {
    (void)path;
}

qhi_stamp_state qhi_read_stamp(const char *path) {
    (void)path;
    return QHI_STAMP_NONE;
}
#endif
