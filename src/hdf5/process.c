#include "hdf5/process.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <unistd.h>

/* The largest table needs 512 MiB for its numbers, and the library as much again to convert them. */
static const size_t WORKING_BYTES = (size_t)2 << 30;
static const size_t MOST_WRITTEN_BYTES = (size_t)1 << 30;

/* Processor time, so that a busy machine refuses nothing. A sound step takes under a tenth of it. */
static const double STEP_SECONDS = 1, BYTES_A_SECOND = 5e6;

static FILE *answer;
static size_t written;

static void lower_limit(int resource, rlim_t most) {
    struct rlimit limit;
    if (getrlimit(resource, &limit) == 0 && limit.rlim_cur <= most)
        return;
    limit.rlim_cur = limit.rlim_max = most;
    if (setrlimit(resource, &limit) != 0)
        qhi_refuse("io", "the reader of HDF5 and netCDF could not limit itself");
}

void qhi_confine(size_t file_bytes) {
    static char *no_variables[] = {NULL};
    extern char **environ;
    environ = no_variables;
    /* Whatever a library prints goes the way of standard error, which the caller discards. */
    answer = fdopen(dup(STDOUT_FILENO), "w");
    if (!answer || dup2(STDERR_FILENO, STDOUT_FILENO) < 0 || fputs(QHI_STARTED, answer) < 0 || fflush(answer))
        _exit(1);
    lower_limit(RLIMIT_NOFILE, 0);
    lower_limit(RLIMIT_CORE, 0);
#ifndef __SANITIZE_ADDRESS__
    lower_limit(RLIMIT_DATA, file_bytes + WORKING_BYTES);
#endif
    qhi_allow_time((double)file_bytes);
}

void qhi_allow_time(double bytes) {
    struct itimerval timer = {.it_value.tv_sec = (time_t)(STEP_SECONDS + bytes / BYTES_A_SECOND + 0.5)};
    setitimer(ITIMER_PROF, &timer, NULL);
}

void *qhi_take(size_t count, size_t size) {
    void *memory = calloc(count > 0 ? count : 1, size > 0 ? size : 1);
    if (!memory)
        qhi_refuse("too_large", "the arrays need more memory than the reader of HDF5 and netCDF can have");
    return memory;
}

char *qhi_copy_text(const char *text, size_t most_bytes) {
    size_t length = strnlen(text, most_bytes);
    return memcpy(qhi_take(length + 1, 1), text, length);
}

void qhi_write(const char *bytes, size_t length) {
    written += length;
    if (written > MOST_WRITTEN_BYTES)
        qhi_refuse("too_large", "as a table, the arrays are past the limit of 1 GiB");
    if (fwrite(bytes, 1, length, answer) != length)
        _exit(1);
}

static char printable(char letter) {
    if ((unsigned char)letter < ' ')
        return ' ';
    return letter;
}

void qhi_write_text(const char *text) {
    for (; *text; text++)
        qhi_write(&(char){printable(*text)}, 1);
}

void qhi_refuse(const char *code, const char *format, ...) {
    char message[400];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    for (char *letter = message; *letter; letter++)
        *letter = printable(*letter);
    qhi_finish(code, message);
}

void qhi_finish(const char *code, const char *message) {
    (void)fprintf(answer, QHI_VERDICT "%s %s" QHI_FINISHED, code, message);
    _exit(fflush(answer) != 0); /* the libraries' exit handlers would walk a damaged file once more */
}
