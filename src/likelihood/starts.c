#include "likelihood/starts.h"

#include "base/fiber.h"
#include "base/parallel.h"

#include <stdatomic.h>
#include <string.h>

typedef struct {
    qhi_copy copy;
    qhi_context context;
    qhi_status status;
    size_t start; /* in hand, if it is busy */
    bool is_busy;
} worker;

typedef struct {
    const qhi_context *context;
    const qhi_starts *starts;
    worker *workers;
    atomic_size_t next;
} queue;

static void begin(const qhi_starts *starts, size_t index, qhi_copy copy) {
    qhi_likelihood *likelihood = copy.likelihood;
    size_t size = likelihood->table.size;
    memcpy(likelihood->x + 1, starts->points + index * size, size * sizeof(double));
    for (size_t k = 0; k < likelihood->objective.size; k++)
        copy.solver->x[k] = likelihood->x[likelihood->free[k]];
    copy.solver->start(copy.solver, starts->goal, starts->stiffness);
}

static qhi_status finish(qhi_context *context, const qhi_starts *starts, size_t index, qhi_copy copy) {
    qhi_objective *objective = &copy.likelihood->objective;
    const qhi_solver *solver = copy.solver;
    size_t size = copy.likelihood->table.size;
    bool goes_on = starts->looks_ahead && isfinite(solver->decrement);
    starts->losses[index] = solver->loss;
    starts->converged[index] = solver->converged;
    if (goes_on)
        QHI_TRY(objective->evaluate(context, objective, solver->next, &starts->losses[index], NULL, NULL));
    qhi_likelihood_place(copy.likelihood, goes_on ? solver->next : solver->x);
    memcpy(starts->points + index * size, copy.likelihood->x + 1, size * sizeof(double));
    return QHI_OK;
}

/* Goes on until there are no more starts, or a pause is due. */
static void work(void *shared, size_t task, size_t thread) {
    (void)thread;
    queue *all = shared;
    worker *own = &all->workers[task];
    do {
        if (!own->is_busy) {
            own->start = atomic_fetch_add(&all->next, 1);
            if (own->start >= all->starts->length)
                return;
            begin(all->starts, own->start, own->copy);
        }
        own->status = own->copy.solver->step(&own->context, own->copy.solver);
        own->is_busy = !own->copy.solver->done;
        if (own->status == QHI_OK && !own->is_busy)
            own->status = finish(&own->context, all->starts, own->start, own->copy);
    } while (own->status == QHI_OK && !qhi_pause_is_due(all->context));
}

static qhi_status solve_in_turn(qhi_context *context, qhi_copy copy, const qhi_starts *starts) {
    for (size_t index = 0; index < starts->length; index++) {
        for (begin(starts, index, copy); !copy.solver->done; qhi_yield_point(context))
            QHI_TRY(copy.solver->step(context, copy.solver));
        QHI_TRY(finish(context, starts, index, copy));
    }
    return QHI_OK;
}

qhi_status qhi_solve_each(qhi_context *context, size_t count, const qhi_copy *copies,
                          const qhi_starts *starts) {
    if (count == 1)
        return solve_in_turn(context, copies[0], starts);
    queue all = {context, starts, NULL, 0};
    QHI_NEW(context, all.workers, count);
    for (size_t k = 0; k < count; k++)
        all.workers[k] = (worker){copies[k], {.threads = 1, .avx2 = context->avx2}, QHI_OK, 0, false};
    for (bool is_busy = true; is_busy;) {
        qhi_parallel(context, count, count, work, &all);
        is_busy = all.next < starts->length;
        for (const worker *own = all.workers; own < all.workers + count; own++) {
            if (own->status != QHI_OK)
                return QHI_FAIL(context, own->status, "%s", own->context.message);
            is_busy |= own->is_busy;
        }
    }
    return QHI_OK;
}
