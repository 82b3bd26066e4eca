#include "chip/observe.h"

#include "base/parallel.h"
#include "chip/cone_growth.h"
#include "chip/cone_kernel.h"
#include "chip/reading.h"
#include "chip/rows.h"

#include <math.h>
#include <stdatomic.h>
#include <string.h>

enum { FIRST_ARENA = 1 << 16 };

/* Arithmetic for a typical observable, to choose the number of threads. */
static const double OPERATIONS = 1e5;

typedef struct {
    const qhi_chip_problem *problem;
    const qhi_chip_model *model;
    qhi_cone_request request;
    size_t worker_count;
    qhi_reader *workers;
    atomic_size_t too_wide; /* the first such task, or SIZE_MAX */

    /* Tasks cannot allocate. Those that find the arena full run again, with a new one. */
    qhi_slopes *slopes;
    float *arena;
    size_t arena_size;
    atomic_size_t arena_used;

    size_t first_candidate;
    double *sigmas;
} job;

static double evolved(const job *work, size_t circuit) {
    double time = work->problem->times[circuit];
    return time > 0 ? time + work->request.values[qhi_offset_parameter(work->model)] : 0;
}

static size_t time_end(const qhi_chip_problem *problem, size_t first) {
    size_t end = first;
    while (end < problem->active && problem->times[end] == problem->times[first])
        end++;
    return end;
}

static void note_too_wide(job *work, size_t task) {
    size_t known = atomic_load(&work->too_wide);
    while (task < known && !atomic_compare_exchange_weak(&work->too_wide, &known, task))
        continue;
}

/* Of equal ones the first is the widest, whichever thread met it. */
static void add_sizes(qhi_cone_sizes *sum, qhi_cone_sizes more) {
    sum->words += more.words;
    sum->links += more.links;
    if (more.most_words > sum->most_words ||
        (more.most_words == sum->most_words && more.widest < sum->widest)) {
        sum->most_words = more.most_words;
        sum->widest = more.widest;
    }
}

static bool grow(const job *work, size_t task, qhi_reader *own, const qhi_cone_request *request) {
    qhi_chip_term observable = qhi_observable_of(work->problem, task);
    bool with_slopes = request->least_turn > 0;
    if (!qhi_cone_grow(&own->cone, &observable, request) ||
        (with_slopes && !qhi_cone_start_slopes(&own->cone)))
        return false;
    size_t words = own->cone.word_count;
    add_sizes(
        &own->sizes,
        (qhi_cone_sizes){.words = words, .links = own->cone.link_count, .most_words = words, .widest = task});
    return true;
}

static void predict_observable(job *work, size_t task, qhi_reader *own) {
    if (task > atomic_load(&work->too_wide) || !qhi_is_read(work->problem, task))
        return;
    if (!grow(work, task, own, &work->request)) {
        note_too_wide(work, task);
        return;
    }
    size_t last = work->problem->active - 1;
    while (last > 0 && work->problem->times[last - 1] == work->problem->times[last])
        last--;
    qhi_add_values(work->problem, task, &own->cone, last, work->problem->active);
    qhi_cone_start(&own->cone);
    double now = 0;
    for (size_t first = 0, end; first < last; now = evolved(work, first), first = end) {
        end = time_end(work->problem, first);
        qhi_cone_advance(&own->cone, evolved(work, first) - now);
        qhi_add_values(work->problem, task, &own->cone, first, end);
    }
}

/* Imperfect settings mix the observables of a site, so one task sums them all. */
static void predict_task(void *shared, size_t site, size_t index) {
    job *work = shared;
    for (size_t c = 0; c < work->problem->active; c++) {
        qhi_chip_row *row = qhi_row_at(work->problem, site, c);
        row->ideal = row->by_angle[0] = row->by_angle[1] = row->by_phase[0] = row->by_phase[1] = 0;
    }
    for (size_t k = 0; k < QHI_SITE_OBSERVABLES; k++)
        predict_observable(work, site * QHI_SITE_OBSERVABLES + k, work->workers + index);
}

static void evolve_slopes(const job *work, size_t task, qhi_reader *own, size_t rows,
                          const qhi_slopes *slopes) {
    memset(slopes->entries, 0, rows * slopes->count * sizeof *slopes->entries);
    double now = 0;
    for (size_t first = 0, end; first < work->problem->active; now = evolved(work, first), first = end) {
        end = time_end(work->problem, first);
        qhi_cone_advance_slopes(own->cone.avx2, &own->cone, evolved(work, first) - now);
        qhi_read_slopes(work->problem, task, own, first, end, slopes);
    }
}

static void differentiate_task(void *shared, size_t task, size_t index) {
    job *work = shared;
    qhi_reader *own = work->workers + index;
    qhi_slopes *slopes = work->slopes + task;
    if (slopes->entries || task > atomic_load(&work->too_wide) ||
        atomic_load(&work->arena_used) > work->arena_size)
        return;
    size_t rows = qhi_number_readers(work->problem, task, own->row_of);
    if (rows == 0)
        return;
    if (!grow(work, task, own, &work->request)) {
        note_too_wide(work, task);
        return;
    }
    size_t count = qhi_slope_parameters(&own->cone, NULL), size = (rows + 1) * count;
    size_t start = atomic_fetch_add(&work->arena_used, size);
    if (start + size > work->arena_size)
        return;
    *slopes = (qhi_slopes){count, (uint32_t *)(work->arena + start), work->arena + start + count};
    qhi_slope_parameters(&own->cone, slopes->parameters);
    evolve_slopes(work, task, own, rows, slopes);
}

static void screen_task(void *shared, size_t candidate, size_t index) {
    job *work = shared;
    const qhi_chip_problem *problem = work->problem;
    qhi_reader *own = work->workers + index;
    const qhi_chip_term *term = work->model->terms + work->first_candidate + candidate;
    qhi_cone_request request = work->request;
    request.only = term->parameter;
    qhi_slopes slopes = {1, &request.only, own->row + 1};
    double score = 0, information = 0;
    for (size_t k = 0; k < 3 * (size_t)term->weight; k++) {
        size_t qubit = term->qubits[k / 3], task = qubit * QHI_SITE_OBSERVABLES + k % 3;
        size_t rows = qhi_number_readers(problem, task, own->row_of);
        if (rows == 0 || !grow(work, task, own, &request) || own->cone.column_count == 0)
            continue;
        evolve_slopes(work, task, own, rows, &slopes);
        for (size_t c = 0; c < problem->active; c++)
            if (problem->circuits[c]->roles[qubit].setting == k % 3 + 1) {
                double slope = qhi_row_at(problem, qubit, c)->scale * qhi_readout_of(problem, qubit).gain *
                               slopes.entries[own->row_of[c]];
                score += slope * qhi_row_residual(problem, qubit, c);
                information += slope * slope;
            }
    }
    work->sigmas[candidate] = information > 0 ? score / sqrt(information) : 0;
}

static qhi_status prepare(qhi_context *context, job *work, size_t tasks) {
    const qhi_chip_problem *problem = work->problem;
    work->request.time = fmax(0, evolved(work, problem->active - 1));
    atomic_init(&work->too_wide, SIZE_MAX);
    work->worker_count = qhi_workers(context, OPERATIONS * (double)tasks);
    QHI_NEW_ZEROS(context, work->workers, work->worker_count);
    for (qhi_reader *own = work->workers; own < work->workers + work->worker_count; own++) {
        QHI_TRY(qhi_cone_new(context, work->model, work->request.least_turn > 0, &own->cone));
        QHI_NEW(context, own->row_of, problem->active);
        QHI_NEW(context, own->row, qhi_chip_parameters(work->model) + problem->active);
    }
    return QHI_OK;
}

static void sum_up(job *work, qhi_cone_sizes *sizes) {
    size_t task = atomic_load(&work->too_wide);
    *sizes = (qhi_cone_sizes){.too_wide = task != SIZE_MAX};
    for (const qhi_reader *own = work->workers; own < work->workers + work->worker_count; own++)
        add_sizes(sizes, own->sizes);
    if (sizes->too_wide)
        sizes->widest = task;
    qhi_cone_request shorter = work->request;
    for (int tries = 0; sizes->too_wide && tries < 100 && sizes->time_that_fits == 0; tries++) {
        shorter.time *= 0.8;
        sizes->time_that_fits = grow(work, task, work->workers, &shorter) ? shorter.time : 0;
    }
}

qhi_status qhi_chip_predict(qhi_context *context, qhi_chip_problem *problem, double cut,
                            qhi_cone_sizes *sizes) {
    const qhi_block *mark = context->newest;
    size_t tasks = problem->site_count * QHI_SITE_OBSERVABLES;
    job work = {.problem = problem,
                .model = &problem->model,
                .request = {.values = problem->values, .cut = cut, .only = QHI_NONE}};
    QHI_TRY(prepare(context, &work, tasks));
    problem->is_tilted = false;
    for (size_t q = 0; q < problem->model.qubits; q++) {
        problem->pulses[q] = qhi_chip_pulses_of(&problem->model, problem->values, q);
        problem->is_tilted |= !problem->pulses[q].are_perfect;
    }
    qhi_parallel(context, work.worker_count, problem->site_count, predict_task, &work);
    sum_up(&work, sizes);
    qhi_release(context, mark);
    return QHI_OK;
}

qhi_status qhi_chip_try_cut(qhi_context *context, const qhi_chip_problem *problem, size_t observable,
                            double cut, qhi_cone_sizes *sizes) {
    job work = {.problem = problem,
                .model = &problem->model,
                .request = {.values = problem->values, .cut = cut, .only = QHI_NONE}};
    QHI_TRY(prepare(context, &work, 1));
    if (!grow(&work, observable, work.workers, &work.request))
        note_too_wide(&work, observable);
    sum_up(&work, sizes);
    return QHI_OK;
}

qhi_status qhi_chip_differentiate(qhi_context *context, const qhi_chip_problem *problem,
                                  const qhi_cone_request *request, qhi_slopes *slopes,
                                  qhi_cone_sizes *sizes) {
    size_t tasks = problem->site_count * QHI_SITE_OBSERVABLES;
    job work = {.problem = problem, .model = &problem->model, .request = *request, .slopes = slopes};
    memset(slopes, 0, tasks * sizeof *slopes);
    QHI_TRY(prepare(context, &work, tasks));
    do {
        work.arena_size = qhi_max(FIRST_ARENA, 2 * work.arena_size);
        QHI_TRY(qhi_chip_check_workspace(context, (double)work.arena_size * sizeof *work.arena));
        QHI_NEW(context, work.arena, work.arena_size);
        atomic_store(&work.arena_used, 0);
        qhi_parallel(context, work.worker_count, tasks, differentiate_task, &work);
    } while (atomic_load(&work.arena_used) > work.arena_size);
    sum_up(&work, sizes);
    return QHI_OK;
}

qhi_status qhi_chip_screen(qhi_context *context, const qhi_chip_problem *problem,
                           const qhi_chip_term *candidates, size_t count, const qhi_cone_request *request,
                           double *sigmas) {
    const qhi_block *mark = context->newest;
    qhi_chip_model model = problem->model;
    size_t kept = model.hamiltonian_parameters, effects = qhi_chip_parameters(&model) - kept;
    qhi_chip_term *terms;
    double *values;
    QHI_NEW(context, terms, model.term_count + count);
    QHI_NEW_ZEROS(context, values, kept + count + effects);
    memcpy(terms, model.terms, model.term_count * sizeof *terms);
    memcpy(values, problem->values, kept * sizeof *values);
    memcpy(values + kept + count, problem->values + kept, effects * sizeof *values);
    for (size_t k = 0; k < count; k++) {
        terms[model.term_count + k] = candidates[k];
        terms[model.term_count + k].parameter = (uint32_t)(kept + k);
    }
    job work = {.problem = problem,
                .model = &model,
                .request = *request,
                .first_candidate = model.term_count,
                .sigmas = sigmas};
    work.request.values = values;
    model.terms = terms;
    model.term_count += count;
    model.hamiltonian_parameters += count;
    QHI_TRY(qhi_chip_model_index(context, &model));
    QHI_TRY(prepare(context, &work, count));
    qhi_parallel(context, work.worker_count, count, screen_task, &work);
    qhi_release(context, mark);
    return QHI_OK;
}
