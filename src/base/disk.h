/* What a file system must be asked so that nothing on it is lost. A failure leaves its cause in errno. */
#ifndef QHI_BASE_DISK_H
#define QHI_BASE_DISK_H

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/stat.h>

typedef struct {
    char path[PATH_MAX]; /* at the end of any symbolic links; there need be nothing there */
    bool replaceable;    /* it is new, or a plain file that is not named as an open descriptor */
    int descriptor;      /* of this process, for a name such as /dev/stdout; else -1 */
} qhi_place;

bool qhi_find_place(const char *path, qhi_place *place);

/* Opens a new file to write. It takes the owner and rights of `like`, if that exists, and is at no moment
   open to more people. Fails with EACCES if `like` may not be written, and EEXIST if `path` is taken. */
int qhi_create_like(const char *path, const char *like);

/* A file that was made or renamed is sure to outlast a crash only once its folder is synced. */
bool qhi_sync_folder(const char *path);

enum { QHI_LOCK_TAKE, QHI_LOCK_GIVE, QHI_LOCK_TEST };

/* Never waits. False only if another holds a lock on these bytes, so true where there are no locks. A lock
   ends when its file is closed, however the process ends. */
bool qhi_lock_bytes(int descriptor, int action, size_t first, size_t length);

/* In seconds since 1970. */
double qhi_modified_at(const struct stat *status);

/* A stamp lies beside a file's bytes, and holds until they change. Not every file system can keep one. */
void qhi_stamp_file(const char *path);

typedef enum { QHI_STAMP_NONE, QHI_STAMP_HOLDS, QHI_STAMP_BROKEN } qhi_stamp_state;
qhi_stamp_state qhi_read_stamp(const char *path);

#endif
