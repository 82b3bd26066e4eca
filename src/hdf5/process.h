/* The process of hdf5-reader: its confinement, its memory and its one way out.

   libhdf5 and libnetcdf crash or never return on some damaged files, print, keep global state, and open
   whatever a file or the environment names. So they run in this short-lived program and never in a host.
   Nothing is freed here, and a failure ends the process.

   The output is QHI_STARTED, the answer, QHI_VERDICT, "ok" or a failure's code, a space, a message and
   QHI_FINISHED. Output that ends otherwise comes from a reader that crashed or ran out of time. */
#ifndef QHI_HDF5_PROCESS_H
#define QHI_HDF5_PROCESS_H

#include <stddef.h>

#define QHI_STARTED "\1"
#define QHI_VERDICT "\2"
#define QHI_FINISHED "\3"

/* From here on no file or socket can be opened, and memory and time are bounded. */
void qhi_confine(size_t file_bytes);

/* Starts the clock again for a step that handles this many bytes. */
void qhi_allow_time(double bytes);

/* Zeroed memory. */
void *qhi_take(size_t count, size_t size) __attribute__((returns_nonnull));
char *qhi_copy_text(const char *text, size_t most_bytes);

void qhi_write(const char *bytes, size_t length);

/* Control characters become spaces, so that a file's text cannot pass for a separator. */
void qhi_write_text(const char *text);

_Noreturn void qhi_refuse(const char *code, const char *format, ...) __attribute__((format(printf, 2, 3)));
_Noreturn void qhi_finish(const char *code, const char *message);

#endif
