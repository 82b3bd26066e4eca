#include "simulate/simulate.h"

#include "simulate/multinomial_kernel.h"

#include <string.h>

/* Small circuits are drawn many SIMD batches at a time, which keeps the lanes of the first forks busy. */
enum { GROUP_LANES = 512, MAX_GROUP = 32 };

typedef struct {
    size_t first, simd_batches; /* gathered so far */
    qhi_lanes shots[MAX_GROUP], *weights, *cells;
} group;

typedef struct {
    bool avx2;
    uint64_t seed;
    qhi_counts *counts;
    size_t most; /* SIMD batches in a group */
    group *groups;
} sampler;

static qhi_status new_sampler(qhi_context *context, qhi_counts *counts, uint64_t seed, size_t workers,
                              sampler *job) {
    *job = (sampler){context->avx2, seed, counts,
                     qhi_min(MAX_GROUP, qhi_max(1, GROUP_LANES / counts->outcomes)), NULL};
    QHI_NEW_ZEROS(context, job->groups, workers);
    for (size_t worker = 0; worker < workers; worker++) {
        QHI_NEW(context, job->groups[worker].weights, job->most * counts->outcomes);
        QHI_NEW(context, job->groups[worker].cells, job->most * qhi_multinomial_scratch(counts->outcomes));
    }
    return QHI_OK;
}

static void draw(const sampler *job, group *gathered, size_t size, size_t end) {
    const qhi_circuit *first = &job->counts->circuits[gathered->first];
    if (job->counts->exact) {
        for (size_t k = 0; k < job->counts->outcomes * size; k++)
            gathered->cells[k] = gathered->shots[k % size] *
                                 qhi_select(gathered->weights[k] > 0, gathered->weights[k], qhi_splat(0));
    } else {
        uint64_t time;
        memcpy(&time, &first->time, sizeof time);
        qhi_random random = qhi_random_stream(
            qhi_mix(qhi_mix(qhi_mix(qhi_mix(0, job->seed), time), first->probe), first->setting));
        qhi_multinomials(job->avx2, &random, job->counts->outcomes, size, gathered->weights, gathered->shots,
                         gathered->cells);
    }
    for (size_t index = gathered->first; index < end; index++)
        qhi_counts_write(job->counts, index, (const double *)gathered->cells + (index - gathered->first),
                         QHI_LANES * size);
    gathered->simd_batches = 0;
}

static void gather(void *shared, qhi_simd_batch *simd_batch, size_t task, size_t worker) {
    (void)task;
    const sampler *job = shared;
    group *gathered = &job->groups[worker];
    if (gathered->simd_batches == 0)
        gathered->first = simd_batch->first;
    size_t size = qhi_min(job->most, (simd_batch->task_end - gathered->first + QHI_LANES - 1) / QHI_LANES);
    for (size_t m = 0; m < job->counts->outcomes; m++)
        gathered->weights[m * size + gathered->simd_batches] = simd_batch->p[m];
    gathered->shots[gathered->simd_batches++] = simd_batch->shots;
    if (gathered->simd_batches == size)
        draw(job, gathered, size, simd_batch->first + simd_batch->count);
}

qhi_status qhi_simulate(qhi_context *context, qhi_model *model, const double *parameters, uint64_t seed,
                        qhi_counts *counts) {
    sampler job;
    QHI_TRY(new_sampler(context, counts, seed, model->workers, &job));
    return qhi_model_visit_all(context, model, parameters, gather, &job);
}

qhi_status qhi_resample(qhi_context *context, const qhi_counts *observed, uint64_t seed, qhi_counts *counts) {
    sampler job;
    qhi_simd_batch simd_batch = {.task_end = counts->length};
    double *cells;
    QHI_TRY(new_sampler(context, counts, seed, 1, &job));
    QHI_NEW_ZEROS(context, simd_batch.p, counts->outcomes);
    QHI_NEW(context, cells, counts->outcomes);
    for (; simd_batch.first < counts->length; simd_batch.first += QHI_LANES) {
        simd_batch.count = qhi_min(QHI_LANES, counts->length - simd_batch.first);
        simd_batch.shots = qhi_splat(0);
        for (size_t lane = 0; lane < simd_batch.count; lane++) {
            simd_batch.shots[lane] = counts->circuits[simd_batch.first + lane].shots;
            qhi_counts_read(observed, simd_batch.first + lane, cells);
            for (size_t m = 0; m < counts->outcomes; m++)
                simd_batch.p[m][lane] = cells[m];
        }
        gather(&job, &simd_batch, 0, 0);
    }
    return QHI_OK;
}
