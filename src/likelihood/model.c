#include "likelihood/model.h"

#include "base/fiber.h"
#include "base/parallel.h"

#include <string.h>

enum { BATCH_AMPLITUDES = 1 << 21, TASK_CELLS = 4096, MAX_CIRCUIT_AMPLITUDES = 1 << 22 };

static const double COARSEST_ACCURACY = 1e-5;

/* A task's loss and noise gradient, in whole cache lines. */
enum { SUMS = (QHI_MAX_NOISE + 8) / 8 * 8 };

size_t qhi_batch_capacity(const qhi_counts *counts, size_t branches) {
    size_t amplitudes = counts->probes->dimension * qhi_probes_rank(counts->probes) * branches;
    size_t most = qhi_min(4096, qhi_max(2 * (size_t)QHI_LANES, BATCH_AMPLITUDES / amplitudes)), probes = 0;
    for (size_t at = 0; at < counts->length && probes < most; probes++)
        at = qhi_counts_probe_end(counts, at);
    return qhi_max(probes, 1);
}

static qhi_status new_simd_batch(qhi_context *context, const qhi_detector *detector,
                                 qhi_simd_batch *simd_batch) {
    size_t outcomes = detector->outcomes, amplitudes = detector->layers * detector->effect_rank * outcomes;
    QHI_NEW(context, simd_batch->amplitudes, 2 * amplitudes);
    QHI_NEW(context, simd_batch->ideal, 6 * outcomes);
    simd_batch->spare_amplitudes = simd_batch->amplitudes + amplitudes;
    simd_batch->mixed = simd_batch->ideal + outcomes;
    simd_batch->read = simd_batch->mixed + outcomes;
    simd_batch->spare = simd_batch->read + outcomes;
    simd_batch->narrowed = simd_batch->spare + outcomes;
    for (size_t m = 0; m < outcomes; m++)
        simd_batch->mixed[m] = qhi_splat(1 / (double)outcomes);
    return QHI_OK;
}

qhi_status qhi_model_new(qhi_context *context, const qhi_counts *counts, qhi_evolution *evolution,
                         double time_unit, bool has_delay, bool has_flips, qhi_model *model) {
    const qhi_measure *measure = counts->measure;
    qhi_flips flips = qhi_flip_patterns(measure->qubits, has_flips);
    size_t plain = QHI_READOUT + 2 * qhi_readout_qubits(measure);
    size_t d = measure->dimension, rank = qhi_probes_rank(counts->probes) * flips.count;
    *model = (qhi_model){.avx2 = context->avx2,
                         .evolution = evolution,
                         .time_unit = time_unit,
                         .end = counts->length,
                         .capacity = qhi_batch_capacity(counts, evolution->branches * flips.count)};
    qhi_detector *detector = &model->detector;
    *detector = (qhi_detector){.counts = counts,
                               .delay = has_delay ? plain : 0,
                               .first_flip = has_flips ? plain + has_delay : 0,
                               .flips = flips,
                               .layers = rank * evolution->branches,
                               .effect_rank = measure->cube ? 1 : qhi_operators_rank(&measure->effects),
                               .outcomes = qhi_measure_reads_bits(measure) ? d : counts->outcomes,
                               .readout_qubits = qhi_readout_qubits(measure)};
    double amplitudes = (double)detector->layers * (double)detector->effect_rank * (double)detector->outcomes;
    if (amplitudes > MAX_CIRCUIT_AMPLITUDES)
        return QHI_FAIL(context, QHI_TOO_LARGE, "one circuit needs %.0f amplitudes, past the limit of 2^22",
                        amplitudes);
    for (size_t index = 0; index < counts->length; index++)
        model->shots += counts->circuits[index].shots;
    model->noise_count = plain + has_delay + (has_flips ? flips.qubits : 0);
    QHI_NEW(context, detector->flip_weights, flips.count * (1 + flips.qubits));
    model->size = evolution->terms.parameters + model->noise_count;
    model->workers = qhi_min(qhi_workers(context, 50 * amplitudes * (double)counts->length),
                             (size_t)(2.0 * MAX_CIRCUIT_AMPLITUDES / amplitudes));
    QHI_NEW(context, model->starts, model->capacity + 1);
    QHI_NEW(context, model->ids, model->capacity * flips.count);
    evolution->products = counts->probes->family == QHI_PRODUCT_PROBES ? model->ids : NULL;
    QHI_NEW(context, model->partial, (size_t)SUMS * QHI_MAX_TASKS);
    QHI_TRY(qhi_matrix_new(context, d, model->capacity * rank, &model->inputs));
    QHI_TRY(qhi_matrix_new(context, d, model->capacity * detector->layers, &detector->kets));
    detector->cotangents = detector->kets;
    QHI_NEW(context, detector->cotangents.data, qhi_entries(detector->kets));
    QHI_NEW(context, model->simd_batches, model->workers);
    for (size_t worker = 0; worker < model->workers; worker++)
        QHI_TRY(new_simd_batch(context, detector, &model->simd_batches[worker]));
    return QHI_OK;
}

static void weigh_flips(const qhi_detector *detector) {
    const qhi_flips *flips = &detector->flips;
    const double *chances = detector->noise + detector->first_flip;
    double *weights = detector->flip_weights;
    for (size_t layer = 0; layer < flips->count; layer++) {
        *weights++ = qhi_flip_weight(flips, flips->patterns[layer], chances);
        for (size_t q = 0; q < flips->qubits; q++)
            *weights++ = qhi_flip_slope(flips, flips->patterns[layer], chances, q);
    }
}

qhi_status qhi_model_set(qhi_context *context, qhi_model *model, const double *parameters) {
    model->detector.noise = parameters + model->evolution->terms.parameters;
    if (model->detector.first_flip)
        weigh_flips(&model->detector);
    return model->evolution->set(context, model->evolution, parameters);
}

/* Near the answer, an error e in every amplitude moves the loss by about 2 e sqrt(shots). */
void qhi_model_allow(qhi_model *model, double error) {
    model->evolution->accuracy = fmin(COARSEST_ACCURACY, error / (20 * sqrt(model->shots)));
}

qhi_status qhi_model_load(qhi_context *context, qhi_model *model, size_t first, size_t most) {
    qhi_detector *detector = &model->detector;
    const qhi_counts *counts = detector->counts;
    size_t end = qhi_counts_time_end(counts, first), rank = qhi_probes_rank(counts->probes),
           patterns = detector->flips.count;
    detector->time = counts->circuits[first].time / model->time_unit;
    if (detector->delay && detector->time > 0)
        detector->time = fmax(0, detector->time + detector->noise[detector->delay]);
    detector->survival = exp(-detector->noise[QHI_DECAY] * detector->time);
    detector->visibility = (1 - detector->noise[QHI_DEPOLARIZING]) * detector->survival;
    qhi_yield_point(context);
    model->starts[0] = first;
    for (model->probes = 0; first < end && model->probes < most;) {
        for (size_t pattern = 0, at = model->probes * patterns; pattern < patterns; pattern++, at++) {
            model->ids[at] =
                qhi_flipped_probe(detector->flips.patterns[pattern], counts->circuits[first].probe);
            qhi_probe_factor(counts->probes, model->ids[at], qhi_columns(model->inputs, at * rank, rank));
        }
        first = model->starts[++model->probes] = qhi_counts_probe_end(counts, first);
    }
    model->inputs.cols = model->probes * patterns * rank;
    detector->kets.cols = detector->cotangents.cols = model->probes * detector->layers;
    return model->evolution->forward(context, model->evolution, detector->time, model->inputs,
                                     detector->kets);
}

typedef struct {
    const qhi_model *model;
    qhi_batch_visitor *visit;
    void *shared;
    size_t cuts[QHI_MAX_TASKS + 1], probes[QHI_MAX_TASKS]; /* each task's first circuit, and its probe */
} walk;

static void visit_task(void *shared, size_t task, size_t worker) {
    const walk *job = shared;
    const qhi_model *model = job->model;
    qhi_simd_batch *simd_batch = &model->simd_batches[worker];
    size_t probe = job->probes[task], end = simd_batch->task_end = job->cuts[task + 1];
    for (simd_batch->first = job->cuts[task]; simd_batch->first < end; simd_batch->first += QHI_LANES) {
        simd_batch->count = qhi_min(QHI_LANES, end - simd_batch->first);
        for (size_t lane = 0; lane < QHI_LANES; lane++) {
            probe += lane < simd_batch->count && simd_batch->first + lane == model->starts[probe + 1];
            simd_batch->probes[lane] = probe;
        }
        qhi_predict(model->avx2, &model->detector, simd_batch);
        job->visit(job->shared, simd_batch, task, worker);
    }
}

size_t qhi_model_visit(const qhi_context *context, qhi_model *model, size_t first, size_t end,
                       bool whole_probes, qhi_batch_visitor *visit, void *shared) {
    size_t outcomes = model->detector.counts->outcomes, tasks = 0;
    size_t share =
        (qhi_max(TASK_CELLS / outcomes, (end - first) / QHI_MAX_TASKS) / QHI_LANES + 1) * QHI_LANES;
    walk job = {.model = model, .visit = visit, .shared = shared, .cuts = {first}};
    for (size_t probe = 0; job.cuts[tasks] < end; tasks++) {
        while (model->starts[probe + 1] <= job.cuts[tasks])
            probe++;
        job.probes[tasks] = probe;
        size_t cut = qhi_min(end, job.cuts[tasks] + share);
        while (whole_probes && model->starts[probe] < cut)
            probe++;
        job.cuts[tasks + 1] = whole_probes ? model->starts[probe] : cut;
    }
    qhi_parallel(context, model->workers, tasks, visit_task, &job);
    return tasks;
}

qhi_status qhi_model_visit_all(qhi_context *context, qhi_model *model, const double *parameters,
                               qhi_batch_visitor *visit, void *shared) {
    QHI_TRY(qhi_model_set(context, model, parameters));
    for (size_t first = 0; first < model->end; first = qhi_batch_end(model)) {
        QHI_TRY(qhi_model_load(context, model, first, model->capacity));
        qhi_model_visit(context, model, first, qhi_batch_end(model), false, visit, shared);
    }
    return QHI_OK;
}

static void backpropagate(void *shared, qhi_simd_batch *simd_batch, size_t task, size_t worker) {
    (void)worker;
    const qhi_model *model = shared;
    qhi_backpropagate(model->avx2, &model->detector, simd_batch, model->partial + SUMS * task);
}

qhi_status qhi_model_loss(qhi_context *context, qhi_model *model, const double *parameters, double *loss,
                          double *gradient) {
    qhi_evolution *evolution = model->evolution;
    double sums[SUMS] = {0};
    QHI_TRY(qhi_model_set(context, model, parameters));
    for (size_t first = 0; first < model->end; first = qhi_batch_end(model)) {
        QHI_TRY(qhi_model_load(context, model, first, model->capacity));
        size_t cells = (qhi_batch_end(model) - first) * model->detector.counts->outcomes;
        memset(model->partial, 0, qhi_min(QHI_MAX_TASKS, cells / TASK_CELLS + 1) * SUMS * sizeof(double));
        qhi_matrix_zero(model->detector.cotangents);
        size_t tasks =
            qhi_model_visit(context, model, first, qhi_batch_end(model), true, backpropagate, model);
        for (size_t k = 0; k < tasks * SUMS; k++)
            sums[k % SUMS] += model->partial[k];
        QHI_TRY(evolution->backward(context, evolution, model->inputs, model->detector.cotangents));
    }
    *loss = sums[0];
    memcpy(gradient + evolution->terms.parameters, sums + 1, model->noise_count * sizeof(double));
    QHI_TRY(evolution->gradient(context, evolution, gradient));
    if (model->detector.delay > 0)
        gradient[evolution->terms.parameters + model->detector.delay] += evolution->by_time;
    return QHI_OK;
}
