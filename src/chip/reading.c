#include "chip/reading.h"

#include "chip/cone_kernel.h"

#include <string.h>

qhi_chip_term qhi_observable_of(const qhi_chip_problem *problem, size_t index) {
    qhi_site site = problem->sites[index / QHI_SITE_OBSERVABLES];
    size_t k = index % QHI_SITE_OBSERVABLES;
    return (qhi_chip_term){.qubits = {site.first, site.second},
                           .letters = {(uint8_t)(k % 3 + 1), (uint8_t)(k / 3 + 1)},
                           .weight = site.second == QHI_NONE ? 1 : 2};
}

/* Those of a block's circuits from `first` to before `end` that read the observable. */
static uint64_t readers(const qhi_chip_problem *problem, const qhi_chip_term *observable, size_t block,
                        size_t first, size_t end) {
    uint64_t found = UINT64_MAX;
    if (first > 64 * block)
        found <<= first % 64;
    if (end < 64 * block + 64)
        found &= ~(UINT64_MAX << end % 64);
    for (size_t j = 0; j < observable->weight; j++)
        found &= problem->masks[block * problem->model.qubits + observable->qubits[j]]
                     .setting[observable->letters[j]];
    return found;
}

size_t qhi_number_readers(const qhi_chip_problem *problem, size_t index, uint32_t *row_of) {
    qhi_chip_term observable = qhi_observable_of(problem, index);
    uint32_t count = 0;
    if (observable.weight == 1 && observable.letters[1] != QHI_X)
        return 0;
    for (size_t block = 0; 64 * block < problem->active; block++)
        for (uint64_t rest = readers(problem, &observable, block, 0, problem->active); rest; rest &= rest - 1)
            row_of[64 * block + (size_t)__builtin_ctzll(rest)] = count++;
    return count;
}

/* Narrows `circuits` to those in whose probe the word is not 0, and gives those in which it is -1. */
static inline uint64_t match(const qhi_cone *cone, const qhi_circuit_masks *block, qhi_word word,
                             uint64_t *circuits) {
    uint64_t minus = 0;
    for (uint64_t rest = word.x | word.z; rest; rest &= rest - 1) {
        size_t place = (size_t)__builtin_ctzll(rest);
        const qhi_circuit_masks *masks = block + cone->qubits[place];
        *circuits &= masks->probe[qhi_word_letter(word, place)];
        minus ^= masks->minus;
    }
    return minus;
}

static double polarisation(const qhi_cone *cone, size_t place) {
    return 1 -
           2 * cone->request.values[qhi_effect_parameter(cone->model, cone->qubits[place], QHI_PREPARATION)];
}

/* What faulty preparation leaves of a word. */
static double prepared(const qhi_cone *cone, qhi_word word) {
    double factor = 1;
    for (uint64_t rest = word.x | word.z; rest; rest &= rest - 1)
        factor *= polarisation(cone, (size_t)__builtin_ctzll(rest));
    return factor;
}

void qhi_read_values(const qhi_chip_problem *problem, size_t index, const qhi_cone *cone, size_t first,
                     size_t end) {
    qhi_chip_term observable = qhi_observable_of(problem, index);
    for (size_t block = first / 64; 64 * block < end; block++) {
        uint64_t reading = readers(problem, &observable, block, first, end);
        qhi_chip_row *rows = qhi_row_at(problem, index / QHI_SITE_OBSERVABLES, 64 * block);
        double sums[64] = {0};
        for (size_t w = 0; reading && w < cone->word_count; w++) {
            if (cone->coefficients[w] == 0)
                continue;
            uint64_t rest = reading;
            uint64_t minus =
                match(cone, problem->masks + block * problem->model.qubits, cone->words[w], &rest);
            double value = rest ? cone->coefficients[w] * prepared(cone, cone->words[w]) : 0;
            for (; rest; rest &= rest - 1)
                sums[__builtin_ctzll(rest)] += minus & rest & -rest ? -value : value;
        }
        for (; reading; reading &= reading - 1)
            rows[__builtin_ctzll(reading)].ideal = sums[__builtin_ctzll(reading)];
    }
}

size_t qhi_slope_parameters(const qhi_cone *cone, uint32_t *parameters) {
    size_t count = cone->column_count;
    if (parameters)
        memcpy(parameters, cone->columns, count * sizeof *parameters);
    for (size_t place = 0; place <= cone->qubit_count; place++) {
        uint32_t parameter = place < cone->qubit_count
                                 ? qhi_effect_parameter(cone->model, cone->qubits[place], QHI_PREPARATION)
                                 : qhi_offset_parameter(cone->model);
        if (qhi_cone_wants(&cone->request, parameter) && parameters)
            parameters[count] = parameter;
        count += qhi_cone_wants(&cone->request, parameter);
    }
    return count;
}

/* One word's part in the slopes by those parameters. `speed` is its coefficient's slope by the offset. */
static void fill_row(const qhi_cone *cone, size_t w, const qhi_slopes *slopes, double speed, float *row) {
    double factor = prepared(cone, cone->words[w]);
    const float *own = cone->slopes + w * cone->width;
    for (size_t k = 0; k < cone->column_count; k++)
        row[k] = (float)factor * own[k + 1];
    for (size_t k = cone->column_count; k < slopes->count; k++) {
        if (slopes->parameters[k] == qhi_offset_parameter(cone->model)) {
            row[k] = (float)(factor * speed);
            continue;
        }
        size_t qubit = (slopes->parameters[k] - cone->model->hamiltonian_parameters) / QHI_QUBIT_EFFECTS;
        size_t place = cone->place_of[qubit] - 1U;
        bool acts = qhi_word_letter(cone->words[w], place) != QHI_I;
        row[k] = acts ? (float)(-2 * factor * own[0] / polarisation(cone, place)) : 0;
    }
}

void qhi_read_slopes(const qhi_chip_problem *problem, size_t index, qhi_reader *own, size_t first, size_t end,
                     const qhi_slopes *slopes) {
    const qhi_cone *cone = &own->cone;
    qhi_chip_term observable = qhi_observable_of(problem, index);
    for (size_t w = 0; w < cone->word_count; w++)
        cone->coefficients[w] = problem->times[first] > 0 ? cone->slopes[w * cone->width] : 0;
    qhi_cone_apply(cone, cone->coefficients, cone->term);
    for (size_t block = first / 64; 64 * block < end; block++) {
        uint64_t reading = readers(problem, &observable, block, first, end);
        for (size_t w = 0; reading && w < (problem->times[first] > 0 ? cone->word_count : 1); w++) {
            uint64_t rest = reading;
            uint64_t minus =
                match(cone, problem->masks + block * problem->model.qubits, cone->words[w], &rest);
            if (rest)
                fill_row(cone, w, slopes, cone->term[w], own->row);
            for (; rest; rest &= rest - 1) {
                float *sum =
                    slopes->entries + own->row_of[64 * block + (size_t)__builtin_ctzll(rest)] * slopes->count;
                float sign = minus & rest & -rest ? -1 : 1;
                for (size_t k = 0; k < slopes->count; k++)
                    sum[k] += sign * own->row[k];
            }
        }
    }
}
