/* A parallel loop whose threads are joined before it returns. */
#ifndef QHI_BASE_PARALLEL_H
#define QHI_BASE_PARALLEL_H

#include "base/context.h"

enum { QHI_MAX_THREADS = 64 };

/* Those that this thread may run on, which under mpirun or Slurm are fewer than the machine's. */
size_t qhi_processors(void);

/* How many workers repay their start on a job of about this many arithmetic operations: at least 1. */
size_t qhi_workers(const qhi_context *context, double operations);

/* A task may not allocate. `worker`, below the number of workers, indexes scratch memory set aside before. */
typedef void qhi_task(void *shared, size_t task, size_t worker);

/* Runs tasks 0 to tasks - 1 in no fixed order. If a thread cannot start, the others take its share. It
 * has a yield point between tasks, with its threads joined. */
void qhi_parallel(const qhi_context *context, size_t workers, size_t tasks, qhi_task *run, void *shared);

#endif
