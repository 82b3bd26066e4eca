#include "base/parallel.h"

#include "base/address_space.h"
#include "base/fiber.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <unistd.h>

/* Starting and joining a thread costs about as much as a tenth of this. */
static const double OPERATIONS_PER_WORKER = 1e6;

typedef struct {
    const qhi_context *context;
    qhi_task *run;
    void *shared;
    size_t tasks;
    atomic_size_t next_task, next_worker;
} queue;

size_t qhi_processors(void) {
#ifdef CPU_COUNT
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        return (size_t)CPU_COUNT(&allowed);
#endif
    long online = sysconf(_SC_NPROCESSORS_ONLN);
    return online > 1 ? (size_t)online : 1;
}

size_t qhi_workers(const qhi_context *context, double operations) {
    double worthwhile = operations / OPERATIONS_PER_WORKER;
    if (worthwhile < 2)
        return 1;
    size_t allowed = context->threads > 0 ? context->threads : qhi_processors();
    if (allowed > QHI_MAX_THREADS)
        allowed = QHI_MAX_THREADS;
    return worthwhile < (double)allowed ? (size_t)worthwhile : allowed;
}

static void *drain(void *argument) {
    queue *work = argument;
    size_t worker = atomic_fetch_add(&work->next_worker, 1);
    for (size_t task; (task = atomic_fetch_add(&work->next_task, 1)) < work->tasks;) {
        work->run(work->shared, task, worker);
        if (qhi_pause_is_due(work->context))
            break;
    }
    return NULL;
}

/* A task may call OpenBLAS. Beside its buffer, a thread maps a stack, and malloc's arena of twice 64 MiB. */
static size_t workers_with_room(size_t workers) {
    const size_t each = QHI_BLAS_BUFFER_BYTES + ((size_t)144 << 20);
    if (workers > 1 && qhi_address_space_is_limited())
        while (workers > 1 && !qhi_has_room((workers - 1) * each))
            workers = (workers + 1) / 2;
    return workers;
}

void qhi_parallel(const qhi_context *context, size_t workers, size_t tasks, qhi_task *run, void *shared) {
    workers = qhi_min(workers_with_room(workers), QHI_MAX_THREADS);
    for (queue work = {context, run, shared, tasks, 0, 0}; work.next_task < tasks; work.next_worker = 0) {
        pthread_t threads[QHI_MAX_THREADS];
        size_t started = 0, left = tasks - work.next_task;
        while (started + 1 < qhi_min(workers, left) &&
               pthread_create(&threads[started], NULL, drain, &work) == 0)
            started++;
        drain(&work);
        while (started > 0)
            pthread_join(threads[--started], NULL);
        qhi_yield_point(context);
    }
}
