#include "device/experiment.h"

#include "device/lanes.h"

/* 2.5 GiB of them. */
enum { MAX_STOPS = 1 << 26 };

size_t qhi_circuit_outcomes(const qhi_experiment *experiment, uint64_t setting) {
    if (experiment->read_sites == 0)
        return qhi_setting_outcomes(experiment->measure, setting);
    size_t outcomes = experiment->outcomes;
    for (size_t q = 0, unread = qhi_unread_qubits(experiment->measure, setting); unread > 0; q++, unread /= 2)
        outcomes /= unread % 2 ? experiment->digits[q] : 1;
    return outcomes;
}

static qhi_status order_circuits(qhi_context *context, qhi_experiment *experiment) {
    QHI_NEW(context, experiment->order, experiment->length);
    const qhi_block *mark = context->newest;
    qhi_circuit *keys;
    QHI_NEW(context, keys, experiment->length);
    for (size_t k = 0; k < experiment->length; k++) /* a probe's id is below 2^53 */
        keys[k] = (qhi_circuit){(double)experiment->circuits[k].probe,
                                experiment->program->sequences[experiment->sequences[k]].rank,
                                experiment->circuits[k].setting, (double)k};
    qhi_circuits_sort(keys, experiment->length);
    for (size_t k = 0; k < experiment->length; k++)
        experiment->order[k] = (uint32_t)keys[k].shots;
    qhi_release(context, mark);
    return QHI_OK;
}

/* The sequences and the stops from the probe to the circuit in hand, by depth. */
typedef struct {
    uint32_t *sequences, *stops;
    size_t length;
} trail;

/* Counts the stops, and lists them if there is room. */
static size_t list_stops(const qhi_experiment *experiment, trail path, qhi_stop *stops) {
    const qhi_sequence *sequences = experiment->program->sequences;
    size_t count = 0;
    for (size_t at = 0; at < experiment->length; at++) {
        uint32_t index = experiment->order[at], s = experiment->sequences[index];
        size_t length = sequences[s].depth + 1, shared = length;
        if (at > 0 &&
            experiment->circuits[index].probe != experiment->circuits[experiment->order[at - 1]].probe)
            path.length = 0;
        for (; shared > 0 && (shared > path.length || path.sequences[shared - 1] != s);
             s = sequences[s].parent)
            path.sequences[--shared] = s;
        for (path.length = shared; path.length < length; path.length++) {
            path.stops[path.length] = (uint32_t)count;
            if (stops)
                stops[count] = (qhi_stop){.sequence = path.sequences[path.length],
                                          .parent = path.stops[path.length - (path.length > 0)],
                                          .end = (uint32_t)count + 1,
                                          .first = (uint32_t)at,
                                          .least_reach = INFINITY};
            count++;
        }
        if (stops)
            stops[count - 1].least_reach =
                fmin(stops[count - 1].least_reach, experiment->circuits[index].time);
    }
    return count;
}

static bool differ_in_length_alone(const qhi_sequence *a, const qhi_sequence *b) {
    return a->parent == b->parent && a->hamiltonian == b->hamiltonian && a->body == b->body;
}

/* The slot after a parent's carries a chain of its children, and the one after that holds each child. */
static void link_stops(qhi_experiment *experiment) {
    qhi_stop *stops = experiment->stops;
    const qhi_sequence *sequences = experiment->program->sequences;
    for (size_t k = experiment->stop_count; k-- > 0;) {
        qhi_stop *parent = &stops[stops[k].parent];
        parent->end = (uint32_t)qhi_max(parent->end, stops[k].end);
        parent->least_reach = fmin(parent->least_reach, stops[k].least_reach);
    }
    for (size_t k = 0; k < experiment->stop_count; k++) {
        qhi_stop *stop = &stops[k], *next = &stops[stop->end];
        const qhi_stop *parent = &stops[stop->parent];
        bool is_last = stop->end == parent->end, is_only = stop <= parent + 1 && is_last;
        stop->slot = parent->slot + (is_only ? 0 : 2);
        experiment->slot_count = qhi_max(experiment->slot_count, stop->slot + 1);
        if (!is_last && differ_in_length_alone(&sequences[stop->sequence], &sequences[next->sequence]))
            stop->is_chained = next->is_chained = next->continues = true;
    }
}

static const qhi_sequence *sequence_at(const qhi_experiment *experiment, const qhi_stop *stop) {
    return &experiment->program->sequences[stop->sequence];
}

/* Whether the next stop differs from this one only by a constant in its duration. */
static bool is_followed_alike(const qhi_experiment *experiment, const qhi_stop *stop) {
    const qhi_stop *next = stop + 1, *stops = experiment->stops;
    if (!next->continues || &stops[stop->end] != next || &stops[next->end] != next + 1 ||
        next->first - stop->first != next[1].first - next->first)
        return false;
    const qhi_sequence *first = sequence_at(experiment, stop), *second = sequence_at(experiment, next);
    bool is_alike =
        first->hamiltonian && !qhi_is_shaped(&experiment->program->hamiltonians[first->hamiltonian]) &&
        first->duration.rest == second->duration.rest && first->duration.constant < second->duration.constant;
    for (size_t k = 0; is_alike && k < next->first - stop->first; k++) {
        const qhi_circuit *a = &experiment->circuits[experiment->order[stop->first + k]],
                          *b = &experiment->circuits[experiment->order[next->first + k]];
        is_alike = a->setting == b->setting && b->shots > 0 && b->time == next->least_reach;
    }
    return is_alike;
}

static double step_after(const qhi_experiment *experiment, const qhi_stop *stop) {
    return sequence_at(experiment, stop + 1)->duration.constant -
           sequence_at(experiment, stop)->duration.constant;
}

static void find_even_steps(qhi_experiment *experiment) {
    for (qhi_stop *first = experiment->stops, *last; first < experiment->stops + experiment->stop_count;) {
        for (last = first; is_followed_alike(experiment, last); last++)
            if (fabs(step_after(experiment, last) - step_after(experiment, first)) >
                QHI_TIME_ROUNDING * fabs(sequence_at(experiment, last + 1)->duration.constant))
                break;
        do
            first->evenly_after = (uint32_t)(last - first);
        while (++first < last);
    }
}

qhi_status qhi_plan_walk(qhi_context *context, qhi_experiment *experiment) {
    if (experiment->stops)
        return QHI_OK;
    trail path = {0};
    qhi_stop *stops;
    QHI_TRY(order_circuits(context, experiment));
    QHI_NEW_ZEROS(context, path.sequences, experiment->program->most_depth + 1);
    QHI_NEW_ZEROS(context, path.stops, experiment->program->most_depth + 1);
    size_t count = list_stops(experiment, path, NULL);
    if (count > MAX_STOPS)
        return QHI_FAIL(context, QHI_TOO_LARGE, "the steps of all the probes are past the limit of 2^26");
    QHI_NEW_ZEROS(context, stops, count + 1);
    list_stops(experiment, path, stops);
    stops[count].first = (uint32_t)experiment->length;
    experiment->stops = stops;
    experiment->stop_count = count;
    link_stops(experiment);
    find_even_steps(experiment);
    qhi_status status = qhi_plan_lanes(context, experiment);
    if (status != QHI_OK)
        experiment->stops = NULL;
    return status;
}
