#include "simulate/simulate.h"

#include "simulate/multinomial_kernel.h"

#include <string.h>

typedef struct {
    bool avx2;
    uint64_t seed;
    qhi_counts *counts;
    qhi_lanes *scratch;
} sampler;

static void fill(void *shared, qhi_quartet *quartet, size_t task, size_t worker) {
    (void)task;
    const sampler *job = shared;
    size_t outcomes = job->counts->outcomes;
    qhi_lanes *cells = job->scratch + worker * qhi_multinomial_scratch(outcomes);
    if (job->counts->exact) {
        for (size_t m = 0; m < outcomes; m++)
            cells[m] = quartet->shots * qhi_select(quartet->p[m] > 0, quartet->p[m], qhi_splat(0));
    } else {
        const qhi_circuit *first = &job->counts->circuits[quartet->first];
        uint64_t time;
        memcpy(&time, &first->time, sizeof time);
        qhi_random random = qhi_random_stream(
            qhi_mix(qhi_mix(qhi_mix(qhi_mix(0, job->seed), time), first->probe), first->setting));
        qhi_multinomials(job->avx2, &random, outcomes, quartet->p, &quartet->shots, cells);
    }
    for (size_t lane = 0; lane < quartet->count; lane++)
        qhi_counts_write(job->counts, quartet->first + lane, (const double *)cells + lane, QHI_LANES);
}

qhi_status qhi_simulate(qhi_context *context, qhi_model *model, const double *parameters, uint64_t seed,
                        qhi_counts *counts) {
    sampler job = {context->avx2, seed, counts, NULL};
    QHI_NEW(context, job.scratch, model->workers * qhi_multinomial_scratch(counts->outcomes));
    return qhi_model_visit_all(context, model, parameters, fill, &job);
}

qhi_status qhi_resample(qhi_context *context, const qhi_counts *observed, uint64_t seed, qhi_counts *counts) {
    sampler job = {context->avx2, seed, counts, NULL};
    qhi_quartet quartet = {0};
    double *cells;
    QHI_NEW(context, job.scratch, qhi_multinomial_scratch(counts->outcomes));
    QHI_NEW_ZEROS(context, quartet.p, counts->outcomes);
    QHI_NEW(context, cells, counts->outcomes);
    for (; quartet.first < counts->length; quartet.first += QHI_LANES) {
        quartet.count = qhi_min(QHI_LANES, counts->length - quartet.first);
        quartet.shots = qhi_splat(0);
        for (size_t lane = 0; lane < quartet.count; lane++) {
            quartet.shots[lane] = counts->circuits[quartet.first + lane].shots;
            qhi_counts_read(observed, quartet.first + lane, cells);
            for (size_t m = 0; m < counts->outcomes; m++)
                quartet.p[m][lane] = cells[m];
        }
        fill(&job, &quartet, 0, 0);
    }
    return QHI_OK;
}
