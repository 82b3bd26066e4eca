/* The general engine: prepare the probe, apply each step, measure the setting. It goes down the experiment's
   tree of stops, so sequences that begin alike share that work, and a time scan is one chain. */
#include "base/fiber.h"
#include "base/parallel.h"
#include "device/readout.h"
#include "device/states.h"
#include "device/stepper.h"

#include <string.h>

/* A part should outlast the start of a thread, and be short enough for a host that waits for its turn. */
static const double COST_PER_PART = 2e6;
enum { MOST_PARTS = 64 };

/* Each part has a Gram matrix of its own, and all of them may have 128 MiB. */
static const double MOST_GRAM_DOUBLES = 0x1p24;

/* Of ideal probabilities that are kept: 32 MiB. */
enum { MOST_IDEAL = 1 << 22 };

/* Of the states at even steps that are measured together: 16 KiB, which stay in the nearest cache. */
enum { EVEN_DOUBLES = 2048 };

/* The doubles of the circuits that are read between two looks at the clock. */
enum { READ_PER_YIELD = 1 << 14 };

typedef struct {
    qhi_stepper stepper;
    qhi_ends ends;
    double *slots;
    double *reached; /* by slot: the length to which it has carried its chain, or infinity for none */
    double *carried; /* by slot: the derivatives of that length, which the chain holds already */
    double *sums;    /* over the branches, of some circuits' probabilities */
    double *evenly;  /* the states at some even steps */
    size_t read;
} worker;

typedef struct {
    qhi_engine base;
    qhi_device *device;
    qhi_generator generator;
    size_t cuts[MOST_PARTS + 1]; /* of the parts, in the order of the walk */
    size_t chunk;                /* the circuits whose sums a worker can hold */
    size_t most_even_steps;
    worker *workers;
    double last, share; /* the reach in use, and the share of the circuits that it takes in */
    /* Where only the readout is free: each part's circuits in the order in which they were queued, their
       ideal probabilities, and whether those still hold. */
    uint32_t *queued;
    size_t ends[MOST_PARTS];
    double *ideal;
    bool has_ideal;
} general;

/* Some circuits of one part, in one branch. */
typedef struct {
    general *engine;
    size_t part, worker, first, end;
    double share;
} passage;

static qhi_batch batch_at(const general *self, const worker *own, size_t slot) {
    const qhi_device *device = self->device;
    qhi_batch batch = {self->generator.size, self->generator.is_density ? 1 : device->layers,
                       device->engine_width, NULL};
    batch.rows = own->slots + slot * qhi_batch_doubles(batch);
    return batch;
}

static void copy_batch(qhi_batch from, qhi_batch to) {
    if (from.rows != to.rows)
        memcpy(to.rows, from.rows, qhi_batch_doubles(from) * sizeof(double));
}

static void arrive(const general *self, worker *own, const qhi_stop *stop) {
    const qhi_experiment *experiment = self->device->experiment;
    const qhi_sequence *sequence = &experiment->program->sequences[stop->sequence];
    size_t before = experiment->stops[stop->parent].slot;
    qhi_batch states = batch_at(self, own, stop->slot);
    if (stop->sequence == 0) {
        qhi_prepare_states(&own->ends, experiment->circuits[experiment->order[stop->first]].probe, states);
        return;
    }
    double length = qhi_step_length(&own->stepper, sequence);
    qhi_batch moving = stop->is_chained ? batch_at(self, own, before + 1) : states;
    double from = stop->is_chained ? own->reached[before + 1] : INFINITY;
    double *carried = own->carried + (before + 1) * states.width;
    if (from > length) {
        copy_batch(batch_at(self, own, before), moving);
        from = 0;
        if (stop->is_chained)
            memset(carried, 0, states.width * sizeof *carried);
    }
    qhi_advance(&own->stepper, sequence, from, length, moving);
    if (stop->is_chained)
        own->reached[before + 1] = length;
    bool is_finished = stop->is_chained && qhi_carry_step(&own->stepper, sequence, carried, moving);
    copy_batch(moving, states);
    if (!is_finished)
        qhi_finish_step(&own->stepper, sequence, states);
}

static bool is_wanted(const general *self, size_t index) {
    const qhi_circuit *circuit = &self->device->experiment->circuits[index];
    return circuit->shots > 0 && circuit->time <= self->last;
}

static void count_readout(const general *self, size_t worker_index, size_t circuits) {
    worker *own = &self->workers[worker_index];
    own->read += circuits * qhi_circuit_doubles(self->device);
    if (own->stepper.context && own->read >= READ_PER_YIELD) {
        own->read = 0;
        qhi_yield_point(own->stepper.context);
    }
}

/* Once the rows of some queued circuits have been filled. */
static void note_queued(const passage *pass, qhi_circuit_list circuits, const double *rows) {
    general *self = pass->engine;
    size_t outcomes = self->device->experiment->outcomes, *end = &self->ends[pass->part];
    for (size_t k = 0; self->ideal && k < circuits.count; k++, ++*end) {
        self->queued[*end] = circuits.indices[k * circuits.stride];
        for (size_t m = 0; m < outcomes; m++, rows += self->device->width)
            self->ideal[*end * outcomes + m] = rows[0];
    }
    count_readout(self, pass->worker, circuits.count);
}

/* In the same order, so that the sums over them are rounded alike. */
static void queue_again(const general *self, size_t part, size_t worker_index) {
    const qhi_device *device = self->device;
    const qhi_circuit *circuits = device->experiment->circuits;
    size_t outcomes = device->experiment->outcomes, end = self->ends[part];
    for (size_t at = self->cuts[part]; at < end;) {
        qhi_circuit_list alike = {self->queued + at, 1, 1};
        while (alike.count < qhi_min(device->queue_capacity, end - at) &&
               circuits[alike.indices[alike.count]].setting == circuits[alike.indices[0]].setting)
            alike.count++;
        double *rows = qhi_queue_circuits(device, part, worker_index, &alike);
        for (size_t k = 0; k < alike.count * outcomes; k++)
            rows[k * device->width] = self->ideal[at * outcomes + k];
        at += alike.count;
        count_readout(self, worker_index, alike.count);
    }
}

/* Circuits of one setting, from a place in the walk's order on, each on the next of some states. */
static void measure_each(const passage *pass, size_t at, size_t count, size_t stride, qhi_batch states) {
    const qhi_device *device = pass->engine->device;
    const worker *own = &pass->engine->workers[pass->worker];
    const uint32_t *order = device->experiment->order;
    size_t doubles = qhi_circuit_doubles(device);
    qhi_measurement task = {device->experiment->circuits[order[at]].setting, pass->share, count,
                            stride * doubles, NULL};
    if (device->branches > 1) {
        task.rows = own->sums + (at - pass->first) * doubles;
        qhi_measure_states(&own->ends, states, &task);
        return;
    }
    for (; count > 0; count -= task.count, at += task.count * stride) {
        qhi_circuit_list circuits = {order + at, count, stride};
        task.rows = qhi_queue_circuits(device, pass->part, pass->worker, &circuits);
        task.count = circuits.count;
        task.apart = doubles;
        qhi_measure_states(&own->ends, states, &task);
        note_queued(pass, circuits, task.rows);
        states.rows += task.count * qhi_batch_doubles(states);
    }
}

static void measure_circuits(const passage *pass, const qhi_stop *stop) {
    const general *self = pass->engine;
    for (size_t at = qhi_max(stop->first, pass->first); at < qhi_min(stop[1].first, pass->end); at++)
        if (is_wanted(self, self->device->experiment->order[at]))
            measure_each(pass, at, 1, 1, batch_at(self, &self->workers[pass->worker], stop->slot));
}

/* The fast path of a scan. From a stop that has been reached, it takes as many of those that follow at even
   steps as it can at once, and returns their number. */
static size_t take_even_steps(const passage *pass, const qhi_stop *stop) {
    const general *self = pass->engine;
    const qhi_sequence *sequences = self->device->experiment->program->sequences;
    worker *own = &self->workers[pass->worker];
    size_t count = 0, most = qhi_min(stop->evenly_after, self->most_even_steps);
    while (count < most && stop[count + 1].least_reach <= self->last && stop[count + 2].first <= pass->end)
        count++;
    if (count == 0 || own->reached[stop->slot - 1] <= 0) /* a duration may have been raised to 0 */
        return 0;
    const qhi_sequence *from = &sequences[stop->sequence];
    qhi_interval step = {from->hamiltonian, 0, from->duration.constant,
                         sequences[stop[1].sequence].duration.constant};
    qhi_batch states = batch_at(self, own, stop->slot - 1);
    if (!qhi_advance_evenly(&own->stepper, step, count, states, own->evenly))
        return 0;
    own->reached[stop->slot - 1] = qhi_step_length(&own->stepper, &sequences[stop[count].sequence]);
    states.rows = own->evenly;
    for (size_t at = stop[1].first; at < stop[2].first; at++)
        measure_each(pass, at, count, stop[2].first - stop[1].first, states);
    return count;
}

static void pass_through(const passage *pass) {
    const general *self = pass->engine;
    const qhi_stop *stops = self->device->experiment->stops, *stop = stops;
    worker *own = &self->workers[pass->worker];
    while (stop->first < pass->end && own->stepper.state == QHI_STEPPED) {
        if (stop->is_chained && !stop->continues)
            own->reached[stop->slot - 1] = INFINITY;
        if (stops[stop->end].first <= pass->first || stop->least_reach > self->last) {
            stop = &stops[stop->end];
            continue;
        }
        arrive(self, own, stop);
        if (own->stepper.state == QHI_STEPPED)
            measure_circuits(pass, stop);
        for (size_t taken = 1; taken > 0 && own->stepper.state == QHI_STEPPED; stop += taken)
            taken = take_even_steps(pass, stop);
        stop++;
    }
}

static void evolve_part(general *self, size_t part, size_t worker_index) {
    const qhi_device *device = self->device;
    worker *own = &self->workers[worker_index];
    size_t doubles = qhi_circuit_doubles(device), end = self->cuts[part + 1];
    self->ends[part] = self->cuts[part];
    for (size_t first = self->cuts[part]; first < end; first += self->chunk) {
        passage pass = {self, part, worker_index, first, qhi_min(end, first + self->chunk), 1};
        if (device->branches > 1)
            memset(own->sums, 0, (pass.end - first) * doubles * sizeof(double));
        for (size_t branch = 0; branch < device->branches; branch++) {
            pass.share = qhi_branch_weight(device, branch);
            qhi_stepper_enter(&own->stepper, branch);
            pass_through(&pass);
        }
        for (size_t at = first; device->branches > 1 && at < pass.end; at++)
            if (is_wanted(self, device->experiment->order[at])) {
                qhi_circuit_list one = {device->experiment->order + at, 1, 1};
                double *rows = qhi_queue_circuits(device, part, worker_index, &one);
                note_queued(&pass, one,
                            memcpy(rows, own->sums + (at - first) * doubles, doubles * sizeof *rows));
            }
    }
}

static void walk_part(void *shared, size_t part, size_t worker_index) {
    general *self = shared;
    if (self->has_ideal)
        queue_again(self, part, worker_index);
    else
        evolve_part(self, part, worker_index);
    qhi_end_part(self->device, part, worker_index);
}

static void set_reach(general *self, double last) {
    size_t wanted = 0, length = self->device->experiment->length;
    self->last = last;
    for (size_t index = 0; index < length; index++)
        wanted += is_wanted(self, index);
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
    for (worker *own = self->workers; own < self->workers + workers; own++) {
        own->stepper.state = QHI_STEPPED;
        own->stepper.work = own->stepper.next_yield = 0;
        own->stepper.context = workers == 1 ? context : NULL;
    }
    qhi_parallel(context, workers, device->parts, walk_part, self);
    if (self->has_ideal)
        return QHI_OK;
    device->work = 0;
    for (const worker *own = self->workers; own < self->workers + workers; own++) {
        device->work += own->stepper.work;
        QHI_TRY(qhi_stepping_status(context, &own->stepper));
    }
    self->has_ideal = self->ideal != NULL;
    return QHI_OK;
}

static bool frees_readout_alone(const qhi_device *device) {
    for (size_t k = 1; k <= device->table.size; k++)
        if (device->parameters[k].acts_early && device->parameters[k].column > 0)
            return false;
    return device->columns > 0;
}

/* A part that began inside a chain would have to repeat its start, so chains stay whole. */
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
        k = stop->is_chained ? stop->end : k + 1;
    }
    self->cuts[++device->parts] = experiment->length;
}

qhi_status qhi_general_engine(qhi_context *context, qhi_device *device) {
    const qhi_experiment *experiment = device->experiment;
    general *self;
    QHI_NEW(context, self, 1);
    *self = (general){.base = {walk}, .device = device, .chunk = experiment->length, .last = -1};
    QHI_TRY(qhi_generator_new(context, device, &self->generator));
    size_t states = self->generator.is_density ? 1 : device->most_layers,
           doubles = self->generator.size * states * device->engine_width, unused;
    QHI_TRY(qhi_capacity(context, (double)doubles * (double)(experiment->slot_count + 4), 1, &unused));
    if (device->branches > 1)
        QHI_TRY(qhi_capacity(context, (double)qhi_circuit_doubles(device), experiment->length, &self->chunk));
    if (frees_readout_alone(device) && experiment->length <= MOST_IDEAL / experiment->outcomes) {
        QHI_NEW(context, self->ideal, experiment->length * experiment->outcomes);
        QHI_NEW(context, self->queued, experiment->length);
    }
    self->most_even_steps = EVEN_DOUBLES / doubles;
    cut_into_parts(self);
    device->workers = qhi_min(device->parts, qhi_workers(context, device->specification.cost / 2));
    device->state_size = self->generator.size;
    device->engine = &self->base;
    QHI_NEW_ZEROS(context, self->workers, device->workers);
    for (worker *own = self->workers; own < self->workers + device->workers; own++) {
        QHI_TRY(qhi_stepper_new(context, device, &self->generator, states, (size_t)(own - self->workers),
                                &own->stepper));
        QHI_TRY(qhi_ends_new(context, device, &self->generator,
                             own > self->workers ? &self->workers->ends : NULL, &own->ends));
        QHI_NEW(context, own->slots, (experiment->slot_count + self->most_even_steps) * doubles);
        own->evenly = own->slots + experiment->slot_count * doubles;
        QHI_NEW(context, own->reached,
                experiment->slot_count + (experiment->slot_count + 1) * device->engine_width);
        own->carried = own->reached + experiment->slot_count;
        if (device->branches > 1)
            QHI_NEW(context, own->sums, self->chunk * qhi_circuit_doubles(device));
    }
    return QHI_OK;
}
