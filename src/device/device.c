/* The walk: as many probes as the engine holds go through all their times, and then the next. */
#include "device/device.h"

#include "base/fiber.h"
#include "device/rows_kernel.h"

#include <math.h>
#include <string.h>

static size_t find_probe(const qhi_circuit *sorted, size_t length, uint64_t probe) {
    size_t low = 0;
    while (length > 1) {
        size_t half = length / 2;
        low += sorted[low + half].probe <= probe ? half : 0;
        length -= half;
    }
    return low;
}

/* Numbers the probes as they first appear, so that those of one time lie together even in a sample. */
static qhi_status place_probes(qhi_context *context, qhi_device *device) {
    const qhi_counts *counts = device->counts;
    size_t groups = 0, *place_of; /* plus 1 */
    for (size_t first = 0; first < counts->length; first = qhi_counts_probe_end(counts, first))
        groups++;
    QHI_NEW(context, device->probes, groups);
    QHI_NEW(context, device->places, counts->length);
    const qhi_block *mark = context->newest;
    qhi_circuit *sorted;
    QHI_NEW_ZEROS(context, sorted, groups);
    QHI_NEW_ZEROS(context, place_of, groups);
    for (size_t first = 0, k = 0; first < counts->length; first = qhi_counts_probe_end(counts, first))
        sorted[k++].probe = counts->circuits[first].probe;
    qhi_circuits_sort(sorted, groups);
    for (size_t index = 0; index < counts->length; index++) {
        size_t *place = &place_of[find_probe(sorted, groups, counts->circuits[index].probe)];
        if (*place == 0) {
            device->probes[device->probe_count] = counts->circuits[index].probe;
            *place = ++device->probe_count;
        }
        device->places[index] = *place - 1;
    }
    qhi_release(context, mark);
    return QHI_OK;
}

static qhi_status order_circuits(qhi_context *context, qhi_device *device) {
    size_t length = device->counts->length, capacity = device->engine->capacity,
           batches = device->probe_count / capacity + 1, *starts;
    QHI_NEW(context, device->order, length);
    QHI_NEW_ZEROS(context, starts, batches + 1);
    for (size_t index = 0; index < length; index++)
        starts[device->places[index] / capacity + 1]++;
    for (size_t batch = 0; batch < batches; batch++)
        starts[batch + 1] += starts[batch];
    for (size_t index = 0; index < length; index++)
        device->order[starts[device->places[index] / capacity]++] = index;
    return QHI_OK;
}

qhi_status qhi_device_new(qhi_context *context, const qhi_counts *counts, const qhi_blueprint *blueprint,
                          double time_unit, qhi_device *device) {
    const qhi_measure *measure = counts->measure;
    *device =
        (qhi_device){.avx2 = context->avx2,
                     .counts = counts,
                     .time_unit = time_unit,
                     .outcomes = qhi_measure_reads_bits(measure) ? measure->dimension : counts->outcomes};
    bool dissipates = false;
    for (size_t k = 0; k < blueprint->knob_count; k++)
        dissipates |= blueprint->knobs[k].kind == QHI_DISSIPATOR;
    QHI_TRY(qhi_dials_new(context, blueprint, measure, &device->dials));
    QHI_TRY(place_probes(context, device));
    QHI_TRY((dissipates ? qhi_density_engine : qhi_ket_engine)(context, counts, &device->dials,
                                                               device->probe_count, &device->engine));
    QHI_TRY(order_circuits(context, device));
    QHI_NEW(context, device->block, device->outcomes * (2 * device->dials.most_width + 1));
    device->spare = device->block + device->outcomes * device->dials.most_width;
    device->mixed = device->spare + device->outcomes * device->dials.most_width;
    for (size_t m = 0; m < device->outcomes; m++)
        device->mixed[m] = 1 / (double)device->outcomes;
    return QHI_OK;
}

/* A pulse that is shorter than its edges does nothing. */
static double evolution_time(const qhi_device *device, size_t index) {
    double time = device->counts->circuits[index].time / device->time_unit;
    return time > 0 ? fmax(0, time + device->dials.delay.value) : 0;
}

static void measure_circuit(qhi_device *device, size_t index, double time) {
    const qhi_measure *measure = device->counts->measure;
    uint64_t setting = device->counts->circuits[index].setting;
    size_t unread = qhi_unread_qubits(measure, setting);
    for (size_t m = 0; !measure->cube && m < device->outcomes; m++)
        device->mixed[m] =
            m & unread ? 0 : qhi_uniform_probability(measure, setting, qhi_narrow_outcome(m, unread));
    memset(device->block, 0, device->outcomes * device->dials.width * sizeof(double));
    device->engine->measure(device->engine, device->places[index] % device->engine->capacity, setting,
                            device->block);
    qhi_read_rows(device->avx2, &device->dials, device->outcomes, unread, time, device->mixed, device->spare,
                  device->block);
}

/* Brings the probes of the walk's circuits from `at` on to their time, and finds where that time or batch
 * ends. */
static qhi_status advance(qhi_context *context, qhi_device *device, size_t at, size_t *end) {
    const qhi_counts *counts = device->counts;
    size_t index = device->order[at], capacity = device->engine->capacity, low = device->places[index],
           high = low, base = low / capacity * capacity;
    for (*end = at; *end < counts->length; ++*end) {
        size_t other = device->order[*end], place = device->places[other];
        if (counts->circuits[other].time != counts->circuits[index].time || place >= base + capacity)
            break;
        low = qhi_min(low, place);
        high = qhi_max(high, place);
    }
    if (at == 0 || device->places[device->order[at - 1]] < base)
        QHI_TRY(device->engine->prepare(context, device->engine, device->probes + base,
                                        qhi_min(capacity, device->probe_count - base)));
    return device->engine->advance(context, device->engine, low - base, high - low + 1,
                                   evolution_time(device, index));
}

qhi_status qhi_device_visit(qhi_context *context, qhi_device *device, const double *parameters,
                            const bool *held, size_t end, qhi_row_visitor *visit, void *shared) {
    qhi_dials_set(&device->dials, parameters, held);
    QHI_TRY(device->engine->set(context, device->engine));
    for (size_t at = 0, stop; at < device->counts->length; at = stop) {
        stop = at + 1;
        if (device->order[at] >= end)
            continue;
        QHI_TRY(advance(context, device, at, &stop));
        for (double time = evolution_time(device, device->order[at]); at < stop; at++)
            if (device->counts->circuits[device->order[at]].shots > 0) {
                measure_circuit(device, device->order[at], time);
                visit(shared, device->order[at], device->block);
                qhi_yield_point(context);
            }
    }
    return QHI_OK;
}

typedef struct {
    const qhi_device *device;
    qhi_counts *counts;
} prediction;

static void write_expected(void *shared, size_t circuit, double *rows) {
    const prediction *to = shared;
    const qhi_circuit *listed = &to->counts->circuits[circuit];
    size_t width = to->device->dials.width,
           outcomes = qhi_setting_outcomes(to->counts->measure, listed->setting);
    for (size_t m = 0; m < to->counts->outcomes; m++)
        rows[m * width] = m < outcomes ? listed->shots * fmax(0, rows[m * width]) : 0;
    qhi_counts_write(to->counts, circuit, rows, width);
}

qhi_status qhi_device_predict(qhi_context *context, qhi_device *device, const double *parameters,
                              qhi_counts *counts) {
    memset(counts->cells, 0, counts->length * counts->outcomes * sizeof(double));
    return qhi_device_visit(context, device, parameters, NULL, counts->length, write_expected,
                            &(prediction){device, counts});
}
