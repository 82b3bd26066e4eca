#include "chip/setup.h"

#include "chip/shots_kernel.h"

#include <string.h>

static qhi_status list_circuits(qhi_context *context, qhi_chip_problem *problem, qhi_chip_counts *counts,
                                double unit) {
    qhi_chip_counts_sort(counts);
    problem->circuits = qhi_allocate(context, counts->length, sizeof(void *));
    QHI_TRY(problem->circuits ? QHI_OK : QHI_NO_MEMORY);
    QHI_NEW(context, problem->times, counts->length);
    for (size_t c = 0; c < counts->length; c++)
        if (counts->circuits[c]->shots > 0) {
            problem->times[problem->circuit_count] = counts->circuits[c]->time / unit;
            problem->circuits[problem->circuit_count++] = counts->circuits[c];
        }
    if (problem->circuit_count * problem->site_count > QHI_CHIP_MAX_ROWS)
        return QHI_FAIL(context, QHI_TOO_LARGE,
                        "%zu circuits on %zu qubits and edges are past the limit of 2^26 in all: use fewer "
                        "circuits with more shots each",
                        problem->circuit_count, problem->site_count);
    problem->blocks = (problem->circuit_count + 63) / 64;
    QHI_NEW_ZEROS(context, problem->masks, problem->blocks * counts->qubits);
    for (size_t c = 0; c < problem->circuit_count; c++)
        for (size_t q = 0; q < counts->qubits; q++) {
            qhi_chip_role role = problem->circuits[c]->roles[q];
            qhi_circuit_masks *masks = problem->masks + c / 64 * counts->qubits + q;
            masks->probe[role.axis] |= (uint64_t)1 << c % 64;
            masks->setting[role.setting] |= (uint64_t)1 << c % 64;
            masks->minus |= (uint64_t)role.minus << c % 64;
        }
    return QHI_OK;
}

static qhi_status index_sites(qhi_context *context, qhi_chip_problem *problem) {
    uint32_t(*pairs)[2];
    size_t count = 0;
    QHI_NEW(context, pairs, 2 * problem->site_count);
    for (size_t s = problem->model.qubits; s < problem->site_count; s++, count += 2) {
        pairs[count][0] = problem->sites[s].first;
        pairs[count + 1][0] = problem->sites[s].second;
        pairs[count][1] = pairs[count + 1][1] = (uint32_t)s;
    }
    return qhi_lists_from_pairs(context, problem->model.qubits, count, (const uint32_t(*)[2])pairs,
                                &problem->sites_on);
}

/* Ranks the qubits that `start` is joined to, breadth first from `ranked` on. Returns the new number ranked.
 */
static size_t rank_from(const qhi_chip_problem *problem, uint32_t start, size_t ranked, uint32_t *queue,
                        uint32_t *rank) {
    size_t head = ranked;
    rank[start] = (uint32_t)ranked;
    queue[ranked++] = start;
    for (; head < ranked; head++)
        for (size_t k = problem->sites_on.first[queue[head]]; k < problem->sites_on.first[queue[head] + 1];
             k++) {
            qhi_site edge = problem->sites[problem->sites_on.entries[k]];
            uint32_t other = edge.first == queue[head] ? edge.second : edge.first;
            if (rank[other] == QHI_NONE) {
                rank[other] = (uint32_t)ranked;
                queue[ranked++] = other;
            }
        }
    return ranked;
}

/* Cuthill and McKee's order, from a far end of each piece of the chip, whatever the user's numbering. */
static qhi_status rank_qubits(qhi_context *context, const qhi_chip_problem *problem, uint32_t *rank) {
    uint32_t *queue;
    size_t qubits = problem->model.qubits, ranked = 0;
    QHI_NEW(context, queue, qubits);
    memset(rank, 0xff, qubits * sizeof *rank);
    for (uint32_t q = 0; q < qubits; q++)
        if (rank[q] == QHI_NONE) {
            size_t end = rank_from(problem, q, ranked, queue, rank);
            for (size_t k = ranked; k < end; k++)
                rank[queue[k]] = QHI_NONE;
            ranked = rank_from(problem, queue[end - 1], ranked, queue, rank);
        }
    return QHI_OK;
}

/* Each parameter stands with the last of its qubits, so that one tied across the chip makes one long row. */
static qhi_status order_parameters(qhi_context *context, qhi_chip_problem *problem) {
    const qhi_chip_model *model = &problem->model;
    size_t count = qhi_chip_parameters(model);
    uint32_t *rank, (*pairs)[2];
    QHI_NEW(context, rank, model->qubits);
    QHI_NEW_ZEROS(context, pairs, count);
    QHI_TRY(rank_qubits(context, problem, rank));
    for (const qhi_chip_term *term = model->terms; term < model->terms + model->term_count; term++)
        for (size_t j = 0; term->parameter != QHI_NONE && j < term->weight; j++)
            pairs[term->parameter][0] = (uint32_t)qhi_max(pairs[term->parameter][0], rank[term->qubits[j]]);
    for (size_t k = 0; k < count; k++) {
        pairs[k][1] = (uint32_t)k;
        if (k == qhi_offset_parameter(model))
            pairs[k][0] = (uint32_t)model->qubits;
        else if (k >= model->hamiltonian_parameters)
            pairs[k][0] = rank[(k - model->hamiltonian_parameters) / QHI_QUBIT_EFFECTS];
    }
    qhi_lists by_rank;
    QHI_TRY(qhi_lists_from_pairs(context, model->qubits + 1, count, (const uint32_t(*)[2])pairs, &by_rank));
    problem->order = by_rank.entries;
    return QHI_OK;
}

qhi_status qhi_chip_problem_init(qhi_context *context, qhi_chip_problem *problem, qhi_chip_counts *counts,
                                 double unit) {
    QHI_TRY(qhi_chip_model_index(context, &problem->model));
    QHI_TRY(list_circuits(context, problem, counts, unit));
    QHI_TRY(index_sites(context, problem));
    QHI_TRY(order_parameters(context, problem));
    QHI_NEW_ZEROS(context, problem->values, qhi_chip_parameters(&problem->model));
    QHI_NEW(context, problem->pulses, problem->model.qubits);
    QHI_NEW(context, problem->position, qhi_chip_parameters(&problem->model));
    QHI_NEW_ZEROS(context, problem->rows, problem->site_count * problem->circuit_count);
    return qhi_chip_average_shots(context, problem);
}
