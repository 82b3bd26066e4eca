/* A hostile host. Usage: faults allocations|loading|threads|memory JOB.lua COUNT
   The job returns a function that gives a string. States have no io, os, debug, utf8 or search path. */
#include "qhi.h"

#include <lauxlib.h>
#include <lualib.h>

#include <locale.h>
#include <malloc.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int openblas_get_num_threads(void);

#define REQUIRE(condition)                                                                                   \
    ((condition) ? (void)0 : (void)(fprintf(stderr, "line %d: %s\n", __LINE__, #condition), exit(1)))

typedef struct {
    size_t live, peak, requests;
    size_t fail_from, fail_count; /* that many requests fail, from this one on */
    pthread_t owner;
} ledger;

static void *allocate(void *host, void *block, size_t old_size, size_t new_size) {
    ledger *book = host;
    REQUIRE(pthread_equal(book->owner, pthread_self()));
    old_size = block ? old_size : 0;
    if (new_size > old_size && book->requests++ - book->fail_from < book->fail_count)
        return NULL;
    book->live += new_size - old_size;
    book->peak = book->live > book->peak ? book->live : book->peak;
    if (new_size > 0)
        return realloc(block, new_size);
    free(block);
    return NULL;
}

typedef struct {
    ledger book;
    lua_State *L;
} host;

static void open_host(host *h) {
    static const luaL_Reg libraries[] = {{LUA_GNAME, luaopen_base},
                                         {LUA_LOADLIBNAME, luaopen_package},
                                         {LUA_STRLIBNAME, luaopen_string},
                                         {LUA_TABLIBNAME, luaopen_table},
                                         {LUA_MATHLIBNAME, luaopen_math},
                                         {LUA_COLIBNAME, luaopen_coroutine},
                                         {NULL, NULL}};
    h->book = (ledger){.owner = pthread_self()};
    h->L = lua_newstate(allocate, &h->book);
    for (const luaL_Reg *library = libraries; library->name; library++)
        luaL_requiref(h->L, library->name, library->func, 1);
    REQUIRE(luaL_dostring(
                h->L,
                "package.searchers = { package.searchers[1] }; print, dofile, loadfile = nil\n"
                "setmetatable(_G, { __newindex = function(_, name) error('made global ' .. name) end })") ==
            LUA_OK);
    lua_settop(h->L, 0);
}

static void close_host(host *h) {
    lua_close(h->L);
    REQUIRE(h->book.live == 0);
}

static void check(lua_State *L, int status) {
    if (status != LUA_OK)
        (void)fprintf(stderr, "%s\n", lua_tostring(L, -1));
    REQUIRE(status == LUA_OK);
}

/* Leaves the job's function at index 1. */
static void open_job(host *h, const char *path) {
    open_host(h);
    REQUIRE(qhi_preload(h->L) == LUA_OK);
    check(h->L, luaL_loadfile(h->L, path));
    check(h->L, lua_pcall(h->L, 0, 1, 0));
}

static int run_job(lua_State *L) {
    lua_pushvalue(L, 1);
    return lua_pcall(L, 0, 1, 0);
}

static size_t settled_memory(host *h) {
    for (int pass = 0; pass < 3; pass++)
        lua_gc(h->L, LUA_GCCOLLECT);
    return h->book.live;
}

/* A run either gives the right answer or says that memory ran out. Returns whether it failed. */
static int run_starved(host *h, size_t from, size_t count) {
    h->book.requests = 0;
    h->book.fail_from = from;
    h->book.fail_count = count;
    int status = run_job(h->L);
    h->book.fail_count = 0;
    if (status != LUA_OK && !strstr(lua_tostring(h->L, -1), "not enough memory"))
        check(h->L, status);
    REQUIRE(status != LUA_OK || lua_rawequal(h->L, -1, 2));
    lua_settop(h->L, 2);
    return status != LUA_OK;
}

/* Lua asks again after a collection, so two failures in a row make one fault; then memory stays out. */
static void fail_allocations(const char *path, size_t stride) {
    host h;
    size_t failed = 0;
    open_job(&h, path);
    check(h.L, run_job(h.L));
    run_starved(&h, 0, 0);
    size_t requests = h.book.requests, before = settled_memory(&h);
    for (size_t from = 0; from < requests; from += stride) {
        failed += (size_t)run_starved(&h, from, 2);
        run_starved(&h, from, SIZE_MAX / 2);
        lua_gc(h.L, LUA_GCCOLLECT); /* an emergency collection runs no finalisers, so they would pile up */
    }
    REQUIRE(!run_starved(&h, 0, 0));
    REQUIRE(settled_memory(&h) <= before + 16384);
    close_host(&h);
    printf("%zu allocations, %zu runs failed\n", requests, failed);
}

static void fail_loading(const char *path, size_t stride) {
    size_t failed = 0;
    for (int status = LUA_ERRMEM; status != LUA_OK; failed++) {
        host h;
        open_host(&h);
        check(h.L, luaL_loadfile(h.L, path));
        h.book.requests = 0;
        h.book.fail_from = failed * stride;
        h.book.fail_count = SIZE_MAX / 2;
        status = qhi_preload(h.L);
        REQUIRE(lua_gettop(h.L) == 1);
        status = status == LUA_OK ? run_job(h.L) : status;
        h.book.fail_count = 0;
        REQUIRE(qhi_preload(h.L) == LUA_OK);
        check(h.L, run_job(h.L));
        close_host(&h);
    }
    printf("%zu loads failed\n", failed - 1);
}

typedef struct {
    const char *path, *expected;
    size_t opens;
} thread_job;

static void *open_and_close(void *argument) {
    const thread_job *job = argument;
    for (size_t k = 0; k < job->opens; k++) {
        host h;
        open_job(&h, job->path);
        check(h.L, run_job(h.L));
        REQUIRE(strcmp(lua_tostring(h.L, -1), job->expected) == 0);
        close_host(&h);
    }
    return NULL;
}

/* The answer under the C locale, on one thread, is the one that all must give. */
static void run_threads(const char *path, size_t opens) {
    host first;
    pthread_t threads[4];
    pthread_attr_t small;
    struct sigaction action;
    int blas_threads = openblas_get_num_threads();
    open_job(&first, path);
    check(first.L, run_job(first.L));
    thread_job job = {path, lua_tostring(first.L, -1), opens / 4};
    REQUIRE(setlocale(LC_ALL, "de_DE.UTF-8") && localeconv()->decimal_point[0] == ',');
    REQUIRE(pthread_attr_init(&small) == 0 && pthread_attr_setstacksize(&small, (size_t)512 << 10) == 0);
    for (int k = 0; k < 4; k++)
        REQUIRE(pthread_create(&threads[k], &small, open_and_close, &job) == 0);
    for (int k = 0; k < 4; k++)
        REQUIRE(pthread_join(threads[k], NULL) == 0);
    REQUIRE(localeconv()->decimal_point[0] == ',' && openblas_get_num_threads() == blas_threads);
    REQUIRE(sigaction(SIGUSR1, NULL, &action) == 0 && action.sa_handler == SIG_DFL);
    close_host(&first);
    printf("%zu states\n", 4 * job.opens);
}

/* The collector is left to itself. Memory that bypassed the allocator would show in malloc's own total. */
static void watch_memory(const char *path, size_t runs) {
    host h;
    size_t early_peak = 0, early_outside = 0;
    open_job(&h, path);
    for (size_t run = 0; run < runs; run++) {
        check(h.L, run_job(h.L));
        lua_settop(h.L, 1);
        if (run == runs / 10) {
            early_peak = h.book.peak;
            settled_memory(&h);
            early_outside = mallinfo2().uordblks;
        }
    }
    settled_memory(&h);
    REQUIRE(h.book.peak <= early_peak + early_peak / 4 && mallinfo2().uordblks <= early_outside + 65536);
    printf("%zu runs, peak %zu KiB\n", runs, h.book.peak >> 10);
    close_host(&h);
}

int main(int count, char **arguments) {
    static const struct {
        const char *name;
        void (*run)(const char *path, size_t count);
    } modes[] = {{"allocations", fail_allocations},
                 {"loading", fail_loading},
                 {"threads", run_threads},
                 {"memory", watch_memory}};
    for (size_t k = 0; count == 4 && k < sizeof modes / sizeof *modes; k++)
        if (strcmp(arguments[1], modes[k].name) == 0) {
            modes[k].run(arguments[2], strtoul(arguments[3], NULL, 10));
            return 0;
        }
    return 2;
}
