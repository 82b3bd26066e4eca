#include "device/lanes.h"

#include <string.h>

/* The first lane's Hamiltonians are paired with those of the others as two subtrees are compared. */
typedef struct {
    qhi_experiment *experiment;
    qhi_lane_hamiltonians *paired; /* by Hamiltonian of the first lane: 0 where it has no partner yet */
    uint32_t *touched;             /* those that had none before this comparison */
    size_t lane, touched_count;
} pairing;

static bool pair_hamiltonians(pairing *work, uint32_t first, uint32_t other) {
    const qhi_hamiltonian *all = work->experiment->program->hamiltonians, *a = &all[first], *b = &all[other];
    bool are_sliced_alike = first == other || (a->longest == b->longest && !a->coefficients->has_corners &&
                                               !b->coefficients->has_corners);
    if (a->form != b->form || qhi_is_shaped(a) != qhi_is_shaped(b) || (qhi_is_shaped(a) && !are_sliced_alike))
        return false;
    uint32_t *partners = work->paired[first];
    if (!partners[0]) {
        partners[0] = first;
        work->touched[work->touched_count++] = first;
    }
    if (!partners[work->lane])
        partners[work->lane] = other;
    return partners[work->lane] == other;
}

static bool pair_steps(pairing *work, const qhi_sequence *a, const qhi_sequence *b) {
    const qhi_sequence *sequences = work->experiment->program->sequences;
    if (a->hamiltonian && b->hamiltonian)
        return a->duration.constant == b->duration.constant && a->duration.rest == b->duration.rest &&
               pair_hamiltonians(work, a->hamiltonian, b->hamiltonian);
    const qhi_sequence *body = &sequences[a->body], *other = &sequences[b->body];
    if (!a->body || !b->body || a->length != b->length || body->depth != other->depth)
        return false;
    for (size_t k = 0; k < body->depth; k++)
        if (!pair_steps(work, &sequences[body->path[k]], &sequences[other->path[k]]))
            return false;
    return true;
}

/* The stops of a chain of siblings, or of one that is in no chain, with all that are under them. */
static size_t subtree_length(const qhi_stop *stops, size_t first) {
    size_t end = stops[first].end;
    while (stops[end].continues)
        end = stops[end].end;
    return end - first;
}

static bool pair_subtrees(pairing *work, size_t first, size_t length) {
    const qhi_experiment *experiment = work->experiment;
    size_t apart = work->lane * length;
    const qhi_stop *a = &experiment->stops[first], *b = a + apart;
    if (first + apart >= experiment->stops[a->parent].end ||
        subtree_length(experiment->stops, first + apart) != length)
        return false;
    for (const qhi_stop *end = a + length; a < end; a++, b++)
        if (a->end + apart != b->end || a->is_chained != b->is_chained || a->continues != b->continues ||
            a->evenly_after != b->evenly_after ||
            !pair_steps(work, &experiment->program->sequences[a->sequence],
                        &experiment->program->sequences[b->sequence]))
            return false;
    return true;
}

/* A Hamiltonian keeps its partners throughout, so that its propagator serves wherever it comes back. Lanes
   that are left over repeat the last. */
static bool adopt(const pairing *work, size_t lanes) {
    qhi_lane_hamiltonians *kept = work->experiment->in_lanes;
    for (size_t k = 0; k < work->touched_count; k++) {
        uint32_t first = work->touched[k], *partners = work->paired[first];
        for (size_t lane = lanes; lane < QHI_LANES; lane++)
            partners[lane] = partners[lanes - 1];
        if (kept[first][0] && memcmp(kept[first], partners, sizeof *kept) != 0)
            return false;
    }
    for (size_t k = 0; k < work->touched_count; k++)
        memcpy(kept[work->touched[k]], work->paired[work->touched[k]], sizeof *kept);
    return true;
}

/* How many subtrees from this one on are alike, and have been adopted; or else 1. */
static size_t fill_lanes(pairing *work, size_t first, size_t length, size_t least) {
    work->touched_count = 0;
    for (work->lane = 1; work->lane < QHI_LANES && pair_subtrees(work, first, length);)
        work->lane++;
    bool is_adopted = work->lane >= least && adopt(work, work->lane);
    for (size_t k = 0; k < work->touched_count; k++)
        memset(work->paired[work->touched[k]], 0, sizeof *work->paired);
    return is_adopted ? work->lane : 1;
}

qhi_status qhi_plan_lanes(qhi_context *context, qhi_experiment *experiment) {
    size_t count = experiment->program->hamiltonian_count + 1;
    pairing work = {.experiment = experiment};
    QHI_NEW_ZEROS(context, experiment->in_lanes, count);
    const qhi_block *mark = context->newest;
    QHI_NEW_ZEROS(context, work.paired, count);
    QHI_NEW(context, work.touched, count);
    for (size_t k = 0, full_end = 0, full_parent = 0; k < experiment->stop_count;) {
        qhi_stop *stop = &experiment->stops[k];
        size_t length = stop->sequence == 0 || stop->continues ? 0 : subtree_length(experiment->stops, k);
        /* A few that are alike may hold many under them, so only what is left of a sweep fills fewer lanes.
         */
        size_t least = k == full_end && stop->parent == full_parent ? 2 : QHI_LANES,
               lanes = length > 0 ? fill_lanes(&work, k, length, least) : 1;
        if (lanes == 1) {
            k++;
            continue;
        }
        stop->lanes = (uint8_t)lanes;
        stop->lane_stops = (uint32_t)length;
        experiment->has_lanes = true;
        full_end = k += lanes * length;
        full_parent = stop->parent;
    }
    qhi_release(context, mark);
    return QHI_OK;
}
