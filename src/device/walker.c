#include "device/walker.h"

#include "device/lanes_kernel.h"
#include "device/readout.h"

#include <string.h>

/* Of the states at even steps that are measured together: 16 KiB, which stay in the nearest cache. */
enum { EVEN_DOUBLES = 2048 };

/* Of four states in lanes. Past the first, plain rows fill their own vectors and are quicker. Past the second
   a series would leave the nearest cache. */
enum { MOST_LANE_COLUMNS = 8, MOST_LANE_DOUBLES = 2048 };

static qhi_status new_track(qhi_context *context, const qhi_device *device, const qhi_generator *generator,
                            size_t worker, bool in_lanes, qhi_track *track) {
    size_t states = generator->is_density ? 1 : device->most_layers, slots = device->experiment->slot_count,
           doubles = generator->size * states * qhi_state_width(device, in_lanes), unused;
    QHI_TRY(qhi_capacity(context, (double)doubles * (double)(slots + 4), 1, &unused));
    QHI_TRY(qhi_stepper_new(context, device, generator, states, worker, in_lanes, &track->stepper));
    track->most_even_steps = EVEN_DOUBLES / doubles;
    QHI_NEW(context, track->slots, (slots + track->most_even_steps) * doubles);
    QHI_NEW(context, track->reached, slots + (slots + 1) * device->engine_width);
    track->evenly = track->slots + slots * doubles;
    track->carried = track->reached + slots;
    return QHI_OK;
}

bool qhi_takes_lanes(const qhi_device *device, const qhi_generator *generator) {
    size_t rows = generator->size * (generator->is_density ? 1 : device->most_layers);
    return device->experiment->has_lanes && device->engine_columns < MOST_LANE_COLUMNS &&
           rows * qhi_state_width(device, true) <= MOST_LANE_DOUBLES;
}

qhi_status qhi_walker_new(qhi_context *context, const qhi_device *device, const qhi_generator *generator,
                          size_t worker, const qhi_walker *other, qhi_walker *self) {
    size_t rows = generator->size * (generator->is_density ? 1 : device->most_layers);
    *self = (qhi_walker){.has_lanes = qhi_takes_lanes(device, generator)};
    QHI_TRY(new_track(context, device, generator, worker, false, &self->plain));
    QHI_TRY(qhi_ends_new(context, device, generator, other ? &other->ends : NULL, &self->ends));
    if (!self->has_lanes)
        return QHI_OK;
    QHI_TRY(new_track(context, device, generator, worker, true, &self->in_lanes));
    QHI_NEW(context, self->out_of_lanes,
            QHI_LANES * qhi_max(1, self->in_lanes.most_even_steps) * rows * device->engine_width);
    return QHI_OK;
}

void qhi_walker_start(qhi_walker *self, const qhi_context *context) {
    qhi_stepper *steppers[] = {&self->plain.stepper, &self->in_lanes.stepper};
    for (size_t k = 0; k < 2; k++) {
        steppers[k]->state = QHI_STEPPED;
        steppers[k]->work = steppers[k]->next_yield = 0;
        steppers[k]->context = context;
    }
}

qhi_status qhi_walker_finish(qhi_context *context, const qhi_walker *self, double *work) {
    const qhi_stepper *plain = &self->plain.stepper, *in_lanes = &self->in_lanes.stepper;
    *work += plain->work;
    if (self->has_lanes)
        *work += in_lanes->work * (double)(QHI_LANES * plain->width) / (double)in_lanes->width;
    QHI_TRY(qhi_stepping_status(context, plain));
    return qhi_stepping_status(context, in_lanes);
}

/* A walk on one track. In lanes it goes through the stops of the first, and each of the others has its own
   `lane_stops` further on. */
typedef struct {
    qhi_walker *walker;
    const qhi_device *device;
    const qhi_passage *passage;
    double share;
    qhi_track *track;
    size_t lanes, lane_stops;
} course;

static qhi_batch batch_at(const qhi_track *track, size_t slot) {
    const qhi_stepper *stepper = &track->stepper;
    qhi_batch batch = {stepper->generator->size, stepper->generator->is_density ? 1 : stepper->device->layers,
                       stepper->width, NULL};
    batch.rows = track->slots + slot * qhi_batch_doubles(batch);
    return batch;
}

static void copy_batch(qhi_batch from, qhi_batch to) {
    if (from.rows != to.rows)
        memcpy(to.rows, from.rows, qhi_batch_doubles(from) * sizeof(double));
}

static void arrive(const course *on, const qhi_stop *stop) {
    const qhi_experiment *experiment = on->device->experiment;
    const qhi_sequence *sequence = &experiment->program->sequences[stop->sequence];
    qhi_track *track = on->track;
    size_t before = experiment->stops[stop->parent].slot, width = on->device->engine_width;
    qhi_batch states = batch_at(track, stop->slot);
    if (stop->sequence == 0) {
        qhi_prepare_states(&on->walker->ends, experiment->circuits[experiment->order[stop->first]].probe,
                           states);
        return;
    }
    double length = qhi_step_length(&track->stepper, sequence);
    qhi_batch moving = stop->is_chained ? batch_at(track, before + 1) : states;
    double from = stop->is_chained ? track->reached[before + 1] : INFINITY;
    double *carried = track->carried + (before + 1) * width;
    if (from > length) {
        copy_batch(batch_at(track, before), moving);
        from = 0;
        if (stop->is_chained)
            memset(carried, 0, width * sizeof *carried);
    }
    qhi_advance(&track->stepper, sequence, from, length, moving);
    if (stop->is_chained)
        track->reached[before + 1] = length;
    bool is_finished = stop->is_chained && qhi_carry_step(&track->stepper, sequence, carried, moving);
    copy_batch(moving, states);
    if (!is_finished)
        qhi_finish_step(&track->stepper, sequence, states);
}

/* Circuits of one setting, from a place in the walk's order on, each on the next of some states. */
static void measure_each(const course *on, size_t at, size_t count, size_t stride, qhi_batch states) {
    const qhi_device *device = on->device;
    const uint32_t *order = device->experiment->order;
    size_t doubles = qhi_circuit_doubles(device);
    qhi_measurement task = {device->experiment->circuits[order[at]].setting, on->share, count,
                            stride * doubles, NULL};
    if (on->passage->sums) {
        task.rows = on->passage->sums + (at - on->passage->first) * doubles;
        qhi_measure_states(&on->walker->ends, states, &task);
        return;
    }
    for (; count > 0; count -= task.count, at += task.count * stride) {
        qhi_circuit_list circuits = {order + at, count, stride};
        task.rows = qhi_queue_circuits(device, on->passage->part, on->track->stepper.worker, &circuits);
        task.count = circuits.count;
        task.apart = doubles;
        qhi_measure_states(&on->walker->ends, states, &task);
        states.rows += task.count * qhi_batch_doubles(states);
    }
}

/* Of one lane. More than one stop are at even steps. */
static void measure_stops(const course *on, const qhi_stop *stop, size_t count, qhi_batch states) {
    const qhi_experiment *experiment = on->device->experiment;
    const qhi_passage *passage = on->passage;
    size_t alike = 0;
    while (count > 1 && alike < count && stop[alike].least_reach <= passage->last)
        alike++;
    for (size_t at = stop->first; alike > 0 && at < stop[1].first; at++)
        measure_each(on, at, alike, stop[1].first - stop->first, states);
    states.rows += alike * qhi_batch_doubles(states);
    for (size_t k = alike; k < count; k++, states.rows += qhi_batch_doubles(states))
        for (size_t at = qhi_max(stop[k].first, passage->first);
             at < qhi_min(stop[k + 1].first, passage->end); at++)
            if (qhi_is_wanted(&experiment->circuits[experiment->order[at]], passage->last))
                measure_each(on, at, 1, 1, states);
}

static void measure(const course *on, const qhi_stop *stop, size_t count, qhi_batch states) {
    if (on->lanes == 1) {
        measure_stops(on, stop, count, states);
        return;
    }
    qhi_batch plain = {states.size, states.count, on->device->engine_width, on->walker->out_of_lanes};
    qhi_lane_layout layout = {count * states.size * states.count, plain.width, states.width / QHI_LANES,
                              count * qhi_batch_doubles(plain)};
    qhi_from_lanes(on->device->avx2, &layout, states.rows, plain.rows);
    for (size_t lane = 0; lane < on->lanes; lane++, plain.rows += layout.apart)
        measure_stops(on, stop + lane * on->lane_stops, count, plain);
}

static bool is_within_reach(const course *on, const qhi_stop *stop) {
    for (size_t lane = 0; lane < on->lanes; lane++)
        if (stop[lane * on->lane_stops].least_reach <= on->passage->last)
            return true;
    return false;
}

/* The fast path of a scan. From a stop that has been reached, it takes as many of those that follow at even
   steps as it can at once, and returns their number. */
static size_t take_even_steps(const course *on, const qhi_stop *stop) {
    const qhi_sequence *sequences = on->device->experiment->program->sequences;
    qhi_track *track = on->track;
    size_t count = 0, most = qhi_min(stop->evenly_after, track->most_even_steps);
    while (count < most && is_within_reach(on, stop + count + 1) && stop[count + 2].first <= on->passage->end)
        count++;
    if (count == 0 || track->reached[stop->slot - 1] <= 0) /* a duration may have been raised to 0 */
        return 0;
    const qhi_sequence *from = &sequences[stop->sequence];
    qhi_interval step = {from->hamiltonian, 0, from->duration.constant,
                         sequences[stop[1].sequence].duration.constant};
    qhi_batch states = batch_at(track, stop->slot - 1);
    if (!qhi_advance_evenly(&track->stepper, step, count, states, track->evenly))
        return 0;
    track->reached[stop->slot - 1] = qhi_step_length(&track->stepper, &sequences[stop[count].sequence]);
    states.rows = track->evenly;
    measure(on, stop + 1, count, states);
    return count;
}

static bool has_failed(const qhi_walker *self) {
    return self->plain.stepper.state != QHI_STEPPED || self->in_lanes.stepper.state != QHI_STEPPED;
}

/* Does what a stop asks, and returns the next to go to. */
static const qhi_stop *visit(const course *on, const qhi_stop *stop) {
    if (stop->is_chained && !stop->continues)
        on->track->reached[stop->slot - 1] = INFINITY;
    if (!is_within_reach(on, stop))
        return &on->device->experiment->stops[stop->end];
    arrive(on, stop);
    if (!has_failed(on->walker))
        measure(on, stop, 1, batch_at(on->track, stop->slot));
    for (size_t taken = 1; taken > 0 && !has_failed(on->walker); stop += taken)
        taken = take_even_steps(on, stop);
    return stop + 1;
}

static const qhi_stop *visit_in_lanes(const course *plain, const qhi_stop *first) {
    course on = *plain;
    on.track = &on.walker->in_lanes;
    on.lanes = first->lanes;
    on.lane_stops = first->lane_stops;
    size_t slot = on.device->experiment->stops[first->parent].slot;
    qhi_batch from = batch_at(plain->track, slot), to = batch_at(on.track, slot);
    qhi_lane_layout layout = {from.size * from.count, from.width, to.width / QHI_LANES, 0};
    qhi_to_lanes(on.device->avx2, &layout, from.rows, to.rows);
    for (const qhi_stop *stop = first; stop < first + on.lane_stops && !has_failed(on.walker);)
        stop = visit(&on, stop);
    return first + on.lanes * on.lane_stops;
}

static bool can_take_lanes(const course *on, const qhi_stop *stop) {
    return stop->lanes > 0 && on->walker->has_lanes && stop->first >= on->passage->first &&
           stop[(size_t)stop->lanes * stop->lane_stops].first <= on->passage->end;
}

/* The stop that has this place of the walk's order among its own circuits. */
static const qhi_stop *stop_at(const qhi_experiment *experiment, size_t place) {
    size_t low = 0, high = experiment->stop_count;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        if (experiment->stops[middle].first <= place)
            low = middle;
        else
            high = middle;
    }
    return &experiment->stops[low];
}

/* From a stop whose circuits all come before the passage, to the next that leads to its first. A chain that
   is entered midway starts afresh. */
static const qhi_stop *skip_ahead(const course *on, const qhi_stop *stop) {
    const qhi_stop *stops = on->device->experiment->stops,
                   *next = stop_at(on->device->experiment, on->passage->first);
    while (next->sequence > 0 && &stops[next->parent] > stop)
        next = &stops[next->parent];
    if (next->is_chained)
        on->track->reached[next->slot - 1] = INFINITY;
    return next;
}

void qhi_walk(qhi_walker *self, const qhi_passage *passage) {
    const qhi_device *device = self->plain.stepper.device;
    const course on = {self, device, passage, qhi_branch_weight(device, passage->branch), &self->plain, 1, 0};
    qhi_stepper_enter(&self->plain.stepper, passage->branch);
    if (self->has_lanes)
        qhi_stepper_enter(&self->in_lanes.stepper, passage->branch);
    const qhi_stop *stops = device->experiment->stops, *stop = stops;
    while (stop->first < passage->end && !has_failed(self))
        if (stops[stop->end].first <= passage->first)
            stop = skip_ahead(&on, stop);
        else
            stop = can_take_lanes(&on, stop) ? visit_in_lanes(&on, stop) : visit(&on, stop);
}
