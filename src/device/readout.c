#include "device/readout.h"

#include "base/fiber.h"
#include "device/readout_kernel.h"

#include <string.h>

qhi_status qhi_queue_new(qhi_context *context, const qhi_device *device, qhi_queue *queue) {
    size_t outcomes = device->experiment->outcomes, times = qhi_whole_vectors(device->queue_capacity),
           rows = device->queue_capacity * qhi_max(outcomes, device->specification.channels) * device->width;
    *queue = (qhi_queue){0};
    QHI_NEW(context, queue->indices, device->queue_capacity);
    QHI_NEW(context, queue->rows, 2 * rows + 2 * times + outcomes);
    queue->spare = queue->rows + rows;
    queue->times = queue->spare + rows;
    queue->survivals = queue->times + times;
    queue->mixed = queue->survivals + times;
    for (size_t m = 0; m < outcomes; m++)
        queue->mixed[m] = 1 / (double)outcomes;
    return QHI_OK;
}

static const qhi_duration *total_of(const qhi_device *device, size_t index) {
    static const qhi_duration none = {0};
    const qhi_experiment *experiment = device->experiment;
    return device->specification.decay ? &experiment->program->sequences[experiment->sequences[index]].total
                                       : &none;
}

/* Takes together the circuits whose durations differ by constants. */
static void depolarize(const qhi_device *device, size_t worker, size_t columns) {
    const qhi_queue *queue = &device->workspaces[worker].queue;
    for (size_t first = 0, end = 0; first < queue->count; first = end) {
        const qhi_formula *formula = total_of(device, queue->indices[first])->rest;
        const double *rest = qhi_evaluate_rest(device, worker, device->branches / 2, formula);
        for (; end < queue->count; end++) {
            const qhi_duration *total = total_of(device, queue->indices[end]);
            if (total->rest != formula)
                break;
            queue->times[end - first] = total->constant + rest[0];
        }
        qhi_depolarize(device->avx2, device, queue, first, end - first, rest, columns);
    }
}

static void record_queue(const qhi_device *device, const qhi_queue *queue) {
    qhi_record *record = queue->record;
    size_t outcomes = device->experiment->outcomes;
    memcpy(record->indices + record->count, queue->indices, queue->count * sizeof *queue->indices);
    for (size_t k = 0; k < queue->count * outcomes; k++)
        record->probabilities[record->count * outcomes + k] = queue->rows[k * device->width];
    record->count += queue->count;
}

static void read_queue(const qhi_device *device, size_t part, size_t worker) {
    const qhi_experiment *experiment = device->experiment;
    const qhi_measure *measure = experiment->measure;
    const qhi_specification *model = &device->specification;
    qhi_queue *queue = &device->workspaces[worker].queue;
    if (queue->count == 0)
        return;
    if (queue->record)
        record_queue(device, queue);
    size_t unread = qhi_unread_qubits(measure, queue->setting),
           outcomes = qhi_circuit_outcomes(experiment, queue->setting),
           columns = device->visitor->skips_slopes ? QHI_LANES : device->width;
    for (size_t m = 0; !measure->cube && m < experiment->outcomes; m++)
        queue->mixed[m] =
            m & unread ? 0 : qhi_uniform_probability(measure, queue->setting, qhi_narrow_outcome(m, unread));
    if (model->depolarizing || model->decay)
        depolarize(device, worker, columns);
    qhi_misread(device->avx2, device, queue, unread, columns);
    for (size_t k = 1; experiment->read_sites == 0 && outcomes < experiment->outcomes && k < queue->count;
         k++)
        memmove(queue->rows + k * outcomes * device->width, queue->rows + k * qhi_circuit_doubles(device),
                outcomes * device->width * sizeof(double));
    qhi_predictions found = {part, worker, queue->count, outcomes, queue->indices, queue->rows};
    if (model->channels > 0) {
        qhi_respond(device->avx2, device, &found, queue->spare);
        found.outcomes = model->channels;
        found.rows = queue->spare;
    }
    device->visitor->circuits(device->visitor, &found);
    queue->count = 0;
    if (queue->context)
        qhi_yield_point(queue->context);
}

static bool read_alike(const qhi_measure *measure, uint64_t a, uint64_t b) {
    return a == b || (measure->cube && qhi_unread_qubits(measure, a) == qhi_unread_qubits(measure, b));
}

double *qhi_queue_circuits(const qhi_device *device, size_t part, size_t worker, qhi_circuit_list *circuits) {
    qhi_queue *queue = &device->workspaces[worker].queue;
    uint64_t setting = device->experiment->circuits[circuits->indices[0]].setting;
    if (queue->count == device->queue_capacity ||
        !read_alike(device->experiment->measure, setting, queue->setting))
        read_queue(device, part, worker);
    size_t first = queue->count, count = qhi_min(circuits->count, device->queue_capacity - first),
           doubles = qhi_circuit_doubles(device);
    for (size_t k = 0; k < count; k++)
        queue->indices[first + k] = circuits->indices[k * circuits->stride];
    queue->setting = setting;
    queue->count += circuits->count = count;
    return memset(queue->rows + first * doubles, 0, count * doubles * sizeof(double));
}

void qhi_queue_again(const qhi_device *device, size_t part, size_t worker, const qhi_record *record) {
    const qhi_circuit *circuits = device->experiment->circuits;
    size_t outcomes = device->experiment->outcomes;
    for (size_t at = 0; at < record->count;) {
        qhi_circuit_list alike = {record->indices + at, 1, 1};
        while (alike.count < qhi_min(device->queue_capacity, record->count - at) &&
               circuits[alike.indices[alike.count]].setting == circuits[alike.indices[0]].setting)
            alike.count++;
        double *rows = qhi_queue_circuits(device, part, worker, &alike);
        for (size_t k = 0; k < alike.count * outcomes; k++)
            rows[k * device->width] = record->probabilities[at * outcomes + k];
        at += alike.count;
    }
}

void qhi_end_part(const qhi_device *device, size_t part, size_t worker) {
    read_queue(device, part, worker);
    if (device->visitor->end_part)
        device->visitor->end_part(device->visitor, part, worker);
}
