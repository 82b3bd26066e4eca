/* The general engine. It cuts the walk into parts, shares those among the workers, and sums over the
 * branches.
 */
#include "base/parallel.h"
#include "device/readout.h"
#include "device/walker.h"

#include <string.h>

/* A part should outlast the start of a thread, and be short enough for a host that waits for its turn. */
static const double COST_PER_PART = 2e6;
enum { MOST_PARTS = 64 };

/* Each part has a Gram matrix of its own, and all of them may have 128 MiB. */
static const double MOST_GRAM_DOUBLES = 0x1p24;

/* Of ideal probabilities that are kept: 32 MiB. */
enum { MOST_IDEAL = 1 << 22 };

typedef struct {
    _Alignas(64) qhi_walker walker;
    double *sums; /* over the branches, of some circuits' probabilities */
} worker;

typedef struct {
    qhi_engine base;
    qhi_device *device;
    qhi_generator generator;
    size_t cuts[MOST_PARTS + 1]; /* of the parts, in the order of the walk */
    size_t chunk;                /* the circuits whose sums a worker can hold */
    worker *workers;
    double last, share; /* the reach in use, and the share of the circuits that it takes in */
    /* Where only the readout is free: what each part queued, and whether that still holds. */
    qhi_record *records;
    bool has_ideal;
} general;

static void sum_branches(const general *self, size_t part, size_t worker_index, size_t first, size_t end) {
    const qhi_device *device = self->device;
    const qhi_experiment *experiment = device->experiment;
    worker *own = &self->workers[worker_index];
    size_t doubles = qhi_circuit_doubles(device);
    memset(own->sums, 0, (end - first) * doubles * sizeof(double));
    for (size_t branch = 0; branch < device->branches; branch++)
        qhi_walk(&own->walker, &(qhi_passage){part, first, end, branch, self->last, own->sums});
    for (size_t at = first; at < end; at++)
        if (qhi_is_wanted(&experiment->circuits[experiment->order[at]], self->last))
            memcpy(qhi_queue_circuits(device, part, worker_index,
                                      &(qhi_circuit_list){experiment->order + at, 1, 1}),
                   own->sums + (at - first) * doubles, doubles * sizeof(double));
}

static void walk_part(void *shared, size_t part, size_t worker_index) {
    const general *self = shared;
    const qhi_device *device = self->device;
    size_t first = self->cuts[part], end = self->cuts[part + 1];
    qhi_record *record = self->records && !self->has_ideal ? &self->records[part] : NULL;
    device->workspaces[worker_index].queue.record = record;
    if (record)
        record->count = 0;
    if (self->has_ideal)
        qhi_queue_again(device, part, worker_index, &self->records[part]);
    else if (device->branches == 1)
        qhi_walk(&self->workers[worker_index].walker, &(qhi_passage){part, first, end, 0, self->last, NULL});
    else
        for (; first < end; first += self->chunk)
            sum_branches(self, part, worker_index, first, qhi_min(end, first + self->chunk));
    qhi_end_part(device, part, worker_index);
}

static void set_reach(general *self, double last) {
    size_t wanted = 0, length = self->device->experiment->length;
    self->last = last;
    for (size_t index = 0; index < length; index++)
        wanted += qhi_is_wanted(&self->device->experiment->circuits[index], last);
    self->share = (double)wanted / (double)length;
    self->has_ideal = false;
}

static qhi_status walk(qhi_context *context, qhi_engine *base, double last) {
    general *self = (general *)base;
    qhi_device *device = self->device;
    if (last != self->last)
        set_reach(self, last);
    self->has_ideal &= !device->has_moved;
    size_t workers = 1;
    if (device->workers > 1 && !self->has_ideal)
        workers =
            qhi_min(device->workers, qhi_workers(context, self->share * device->specification.cost / 2));
    for (size_t k = 0; k < workers; k++) {
        device->workspaces[k].queue.context = workers == 1 ? context : NULL;
        qhi_walker_start(&self->workers[k].walker, workers == 1 ? context : NULL);
    }
    qhi_parallel(context, workers, device->parts, walk_part, self);
    if (self->has_ideal)
        return QHI_OK;
    device->work = 0;
    for (size_t k = 0; k < workers; k++)
        QHI_TRY(qhi_walker_finish(context, &self->workers[k].walker, &device->work));
    self->has_ideal = self->records != NULL;
    return QHI_OK;
}

static bool frees_readout_alone(const qhi_device *device) {
    for (size_t k = 1; k <= device->table.size; k++)
        if (device->parameters[k].acts_early && device->parameters[k].column > 0)
            return false;
    return device->columns > 0;
}

/* A part that began inside a chain would have to repeat its start, so chains stay whole, as do the
   subtrees that share the lanes of a vector. */
static void cut_into_parts(general *self) {
    qhi_device *device = self->device;
    const qhi_experiment *experiment = device->experiment;
    double most = fmin(MOST_PARTS, MOST_GRAM_DOUBLES / (double)(device->width * device->width));
    size_t wanted = (size_t)fmax(1, fmin(most, device->specification.cost / COST_PER_PART)),
           share = (experiment->length + wanted - 1) / wanted;
    for (size_t k = 0; k < experiment->stop_count;) {
        const qhi_stop *stop = &experiment->stops[k];
        if (!stop->continues && stop->first >= self->cuts[device->parts] + share)
            self->cuts[++device->parts] = stop->first;
        if (stop->lanes > 0 && qhi_takes_lanes(device, &self->generator))
            k += (size_t)stop->lanes * stop->lane_stops;
        else
            k = stop->is_chained ? stop->end : k + 1;
    }
    self->cuts[++device->parts] = experiment->length;
}

static qhi_status new_records(qhi_context *context, general *self) {
    size_t length = self->device->experiment->length, outcomes = self->device->experiment->outcomes;
    uint32_t *indices;
    double *probabilities;
    QHI_NEW(context, self->records, self->device->parts);
    QHI_NEW(context, indices, length);
    QHI_NEW(context, probabilities, length * outcomes);
    for (size_t part = 0; part < self->device->parts; part++)
        self->records[part] =
            (qhi_record){0, indices + self->cuts[part], probabilities + self->cuts[part] * outcomes};
    return QHI_OK;
}

qhi_status qhi_general_engine(qhi_context *context, qhi_device *device) {
    const qhi_experiment *experiment = device->experiment;
    general *self;
    QHI_NEW(context, self, 1);
    *self = (general){.base = {walk}, .device = device, .chunk = experiment->length, .last = -1};
    QHI_TRY(qhi_generator_new(context, device, &self->generator));
    if (device->branches > 1)
        QHI_TRY(qhi_capacity(context, (double)qhi_circuit_doubles(device), experiment->length, &self->chunk));
    cut_into_parts(self);
    if (frees_readout_alone(device) && experiment->length <= MOST_IDEAL / experiment->outcomes)
        QHI_TRY(new_records(context, self));
    device->workers = qhi_min(device->parts, qhi_workers(context, device->specification.cost / 2));
    device->state_size = self->generator.size;
    device->engine = &self->base;
    QHI_NEW(context, self->workers, device->workers);
    for (size_t k = 0; k < device->workers; k++) {
        QHI_TRY(qhi_walker_new(context, device, &self->generator, k, k > 0 ? &self->workers->walker : NULL,
                               &self->workers[k].walker));
        if (device->branches > 1)
            QHI_NEW(context, self->workers[k].sums, self->chunk * qhi_circuit_doubles(device));
    }
    return QHI_OK;
}
