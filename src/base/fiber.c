#include "base/fiber.h"

#include <time.h>

#ifdef __GLIBC__

#include <signal.h>
#include <stdint.h>
#include <sys/mman.h>
#include <ucontext.h>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif
#ifdef __SANITIZE_THREAD__
#include <sanitizer/tsan_interface.h>
#endif

/* As much as a main thread has, since OpenBLAS is free with its stack. Below it lies a guard. */
enum { STACK_BYTES = 8 << 20, GUARD_BYTES = 1 << 16 };

/* One side of the switch. The sanitizers must be told of each, by the fields after the first. */
typedef struct {
    ucontext_t registers;
    const void *bottom;
    size_t size;
    void *handle;
} side;

struct qhi_fiber {
    double due;
    side inside, outside;
    char *mapping;
    void (*run)(void *), *argument;
    bool has_ended;
};

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static void arrive(side *from) {
#ifdef __SANITIZE_ADDRESS__
    __sanitizer_finish_switch_fiber(NULL, &from->bottom, &from->size);
#else
    (void)from;
#endif
}

/* The thread's signal mask goes along, where the switch would bring back an old one. */
static void cross(side *from, side *to) {
    pthread_sigmask(SIG_SETMASK, NULL, &to->registers.uc_sigmask);
#ifdef __SANITIZE_ADDRESS__
    __sanitizer_start_switch_fiber(NULL, to->bottom, to->size);
#endif
#ifdef __SANITIZE_THREAD__
    from->handle = __tsan_get_current_fiber();
    __tsan_switch_to_fiber(to->handle, 0);
#endif
    swapcontext(&from->registers, &to->registers);
    arrive(to);
}

/* makecontext passes nothing wider than an int. */
typedef union {
    qhi_fiber *fiber;
    int halves[2];
} address;

static void enter(int low, int high) {
    qhi_fiber *fiber = (address){.halves = {low, high}}.fiber;
    arrive(&fiber->outside);
    fiber->run(fiber->argument);
    fiber->has_ended = true;
    qhi_fiber_pause(fiber);
}

size_t qhi_fiber_size(void) {
    return sizeof(qhi_fiber);
}

bool qhi_fiber_open(qhi_fiber *fiber, void (*run)(void *), void *argument) {
    *fiber = (qhi_fiber){.run = run, .argument = argument};
    char *mapping = mmap(NULL, GUARD_BYTES + STACK_BYTES, PROT_READ | PROT_WRITE,
                         MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
    if (mapping == MAP_FAILED)
        return false;
    fiber->mapping = mapping;
#ifdef __SANITIZE_THREAD__
    fiber->inside.handle = __tsan_create_fiber(0);
#endif
    if (mprotect(mapping, GUARD_BYTES, PROT_NONE) != 0 || getcontext(&fiber->inside.registers) != 0) {
        qhi_fiber_close(fiber);
        return false;
    }
    fiber->inside.bottom = fiber->inside.registers.uc_stack.ss_sp = fiber->mapping + GUARD_BYTES;
    fiber->inside.size = fiber->inside.registers.uc_stack.ss_size = STACK_BYTES;
    address own = {.halves = {0, 0}};
    own.fiber = fiber;
    makecontext(&fiber->inside.registers, (void (*)(void))enter, 2, own.halves[0], own.halves[1]);
    return true;
}

void qhi_fiber_start_slice(qhi_fiber *fiber, double seconds) {
    fiber->due = now() + seconds;
}

bool qhi_fiber_resume(qhi_fiber *fiber) {
    cross(&fiber->outside, &fiber->inside);
    return fiber->has_ended;
}

void qhi_fiber_pause(qhi_fiber *fiber) {
    cross(&fiber->inside, &fiber->outside);
}

void qhi_fiber_close(qhi_fiber *fiber) {
    if (!fiber->mapping)
        return;
#ifdef __SANITIZE_ADDRESS__
    ASAN_UNPOISON_MEMORY_REGION(fiber->mapping + GUARD_BYTES, STACK_BYTES);
#endif
#ifdef __SANITIZE_THREAD__
    __tsan_destroy_fiber(fiber->inside.handle);
#endif
    munmap(fiber->mapping, GUARD_BYTES + STACK_BYTES);
    fiber->mapping = NULL;
}

bool qhi_pause_is_due(const qhi_context *context) {
    return qhi_may_pause(context) && now() >= (*context->fiber)->due;
}

#else /* No fiber opens, so none is resumed or paused. */

size_t qhi_fiber_size(void) {
    return 0;
}

bool qhi_fiber_open(qhi_fiber *fiber, void (*run)(void *), void *argument) {
    (void)fiber, (void)run, (void)argument;
    return false;
}

void qhi_fiber_start_slice(qhi_fiber *fiber, double seconds) {
    (void)fiber, (void)seconds;
}

bool qhi_fiber_resume(qhi_fiber *fiber) {
    (void)fiber;
    return true;
}

void qhi_fiber_pause(qhi_fiber *fiber) {
    (void)fiber;
}

void qhi_fiber_close(qhi_fiber *fiber) {
    (void)fiber;
}

bool qhi_pause_is_due(const qhi_context *context) {
    (void)context;
    return false;
}

#endif

void qhi_yield_point(const qhi_context *context) {
    if (qhi_pause_is_due(context))
        qhi_fiber_pause(*context->fiber);
}
