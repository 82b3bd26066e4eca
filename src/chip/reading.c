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

/* Where, by pulses that are perfect or not, the axis of a probe or a setting has a part along the letter. */
static uint64_t has_part(const uint64_t axes[QHI_LETTERS], unsigned letter, bool perfect) {
    if (perfect || letter == QHI_X)
        return axes[letter];
    return axes[letter] | axes[QHI_X] | axes[QHI_Y];
}

/* Those of a block's circuits from `first` to before `end` that read the observable. */
static uint64_t readers(const qhi_chip_problem *problem, const qhi_chip_term *observable, bool perfect,
                        size_t block, size_t first, size_t end) {
    uint64_t found = UINT64_MAX;
    if (first > 64 * block)
        found <<= first % 64;
    if (end < 64 * block + 64)
        found &= ~(UINT64_MAX << end % 64);
    for (size_t j = 0; j < observable->weight; j++)
        found &= has_part(problem->masks[block * problem->model.qubits + observable->qubits[j]].setting,
                          observable->letters[j], perfect);
    return found;
}

static bool has_pulses(const qhi_chip_problem *problem) {
    return problem->is_tilted || problem->wants_pulses;
}

/* A qubit has only the first three of a site's observables. */
static bool exists(const qhi_chip_term *observable) {
    return observable->weight == 2 || observable->letters[1] == QHI_X;
}

bool qhi_is_read(const qhi_chip_problem *problem, size_t index) {
    qhi_chip_term observable = qhi_observable_of(problem, index);
    for (size_t block = 0; exists(&observable) && 64 * block < problem->active; block++)
        if (readers(problem, &observable, !has_pulses(problem), block, 0, problem->active))
            return true;
    return false;
}

size_t qhi_number_readers(const qhi_chip_problem *problem, size_t index, uint32_t *row_of) {
    qhi_chip_term observable = qhi_observable_of(problem, index);
    uint32_t count = 0;
    if (!exists(&observable))
        return 0;
    for (size_t block = 0; 64 * block < problem->active; block++)
        for (uint64_t rest = readers(problem, &observable, !problem->is_tilted, block, 0, problem->active);
             rest; rest &= rest - 1)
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

static void add_word(const qhi_cone *cone, const qhi_circuit_masks *block, size_t w, uint64_t circuits,
                     double *sums) {
    uint64_t minus = match(cone, block, cone->words[w], &circuits);
    double value = circuits ? cone->coefficients[w] * prepared(cone, cone->words[w]) : 0;
    for (; circuits; circuits &= circuits - 1)
        sums[__builtin_ctzll(circuits)] += minus & circuits & -circuits ? -value : value;
}

/* With imperfect pulses a word is worth the product of its qubits' Bloch vectors along its letters. This
   narrows `circuits` to those in which it may not be 0. */
static uint64_t match_tilted(const qhi_cone *cone, const qhi_circuit_masks *block, qhi_word word,
                             uint64_t circuits) {
    for (uint64_t rest = word.x | word.z; rest; rest &= rest - 1) {
        size_t place = (size_t)__builtin_ctzll(rest);
        const qhi_circuit_masks *masks = block + cone->qubits[place];
        unsigned letter = qhi_word_letter(word, place);
        circuits &= has_part(masks->probe, letter, false) | (letter == QHI_Y ? masks->minus : 0);
    }
    return circuits;
}

static const qhi_bloch_entry *probe_along(const qhi_chip_problem *problem, const qhi_cone *cone,
                                          size_t circuit, qhi_word word, size_t place) {
    qhi_chip_role role = problem->circuits[circuit]->roles[cone->qubits[place]];
    return &problem->pulses[cone->qubits[place]].probes[role.axis][role.minus][qhi_word_letter(word, place)];
}

static void add_tilted_word(const qhi_chip_problem *problem, const qhi_cone *cone, size_t block, size_t w,
                            uint64_t circuits, double *sums) {
    qhi_word word = cone->words[w];
    circuits = match_tilted(cone, problem->masks + block * problem->model.qubits, word, circuits);
    double value = circuits ? cone->coefficients[w] * prepared(cone, word) : 0;
    for (; circuits; circuits &= circuits - 1) {
        size_t c = (size_t)__builtin_ctzll(circuits);
        double product = value;
        for (uint64_t rest = word.x | word.z; rest; rest &= rest - 1)
            product *= probe_along(problem, cone, 64 * block + c, word, (size_t)__builtin_ctzll(rest))->value;
        sums[c] += product;
    }
}

/* Adds the observable's mean to a row, as far as the circuit's settings lie along its letters. */
static void add_mean(const qhi_chip_problem *problem, const qhi_chip_term *observable, size_t circuit,
                     double mean, qhi_chip_row *row) {
    qhi_bloch_entry parts[2] = {{.value = 1}, {.value = 1}};
    for (size_t j = 0; has_pulses(problem) && j < observable->weight; j++)
        parts[j] = *qhi_setting_along(problem, circuit, observable->qubits[j], observable->letters[j]);
    row->ideal += parts[0].value * parts[1].value * mean;
    for (size_t j = 0; problem->wants_pulses && j < 2; j++) {
        row->by_angle[j] += (float)(parts[j].by_angle * parts[1 - j].value * mean);
        row->by_phase[j] += (float)(parts[j].by_phase * parts[1 - j].value * mean);
    }
}

void qhi_add_values(const qhi_chip_problem *problem, size_t index, const qhi_cone *cone, size_t first,
                    size_t end) {
    qhi_chip_term observable = qhi_observable_of(problem, index);
    bool perfect = !problem->is_tilted;
    for (size_t block = first / 64; 64 * block < end; block++) {
        uint64_t reading = readers(problem, &observable, !has_pulses(problem), block, first, end);
        double sums[64] = {0};
        for (size_t w = 0; reading && w < cone->word_count; w++)
            if (cone->coefficients[w] != 0 && perfect)
                add_word(cone, problem->masks + block * problem->model.qubits, w, reading, sums);
            else if (cone->coefficients[w] != 0)
                add_tilted_word(problem, cone, block, w, reading, sums);
        for (; reading; reading &= reading - 1) {
            size_t c = 64 * block + (size_t)__builtin_ctzll(reading);
            add_mean(problem, &observable, c, sums[c % 64],
                     qhi_row_at(problem, index / QHI_SITE_OBSERVABLES, c));
        }
    }
}

static void list_if_wanted(const qhi_cone *cone, uint32_t parameter, uint32_t *parameters, size_t *count) {
    if (qhi_cone_wants(&cone->request, parameter) && parameters)
        parameters[*count] = parameter;
    *count += qhi_cone_wants(&cone->request, parameter);
}

size_t qhi_slope_parameters(const qhi_cone *cone, uint32_t *parameters) {
    size_t count = cone->column_count;
    if (parameters)
        memcpy(parameters, cone->columns, count * sizeof *parameters);
    for (size_t place = 0; place < cone->qubit_count; place++)
        list_if_wanted(cone, qhi_effect_parameter(cone->model, cone->qubits[place], QHI_PREPARATION),
                       parameters, &count);
    list_if_wanted(cone, qhi_offset_parameter(cone->model), parameters, &count);
    for (size_t place = 0; place < cone->qubit_count; place++)
        for (qhi_qubit_effect effect = QHI_ANGLE; effect <= QHI_PHASE; effect++)
            list_if_wanted(cone, qhi_effect_parameter(cone->model, cone->qubits[place], effect), parameters,
                           &count);
    return count;
}

/* For each place of the cone, the columns of its angle and its phase plus 1, or 0. They come last. */
typedef struct {
    size_t first, of[QHI_CONE_QUBITS][2];
} pulse_columns;

static void find_pulse_columns(const qhi_cone *cone, const qhi_slopes *slopes, pulse_columns *columns) {
    columns->first = slopes->count;
    for (size_t place = cone->qubit_count; place-- > 0;)
        for (qhi_qubit_effect effect = QHI_PHASE; effect >= QHI_ANGLE; effect--) {
            bool is_wanted = qhi_cone_wants(&cone->request,
                                            qhi_effect_parameter(cone->model, cone->qubits[place], effect));
            columns->of[place][effect - QHI_ANGLE] = is_wanted ? columns->first-- : 0;
        }
}

/* One word's part in the slopes by the first `count` parameters. `speed` is its coefficient's slope by the
 * offset. */
static void fill_row(const qhi_cone *cone, size_t w, const qhi_slopes *slopes, size_t count, double speed,
                     float *row) {
    double factor = prepared(cone, cone->words[w]);
    const float *own = cone->slopes + w * cone->width;
    for (size_t k = 0; k < cone->column_count; k++)
        row[k] = (float)factor * own[k + 1];
    for (size_t k = cone->column_count; k < count; k++) {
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

static void add_row(float factor, const float *row, size_t count, float *sums) {
    for (size_t k = 0; k < count; k++)
        sums[k] += factor * row[k];
}

/* Adds a word's row, times the word's worth in a circuit, and the slopes of that worth by the errors of the
   probe's pulses. Each of those is the product with one factor replaced by its slope. */
static void add_tilted_slopes(const qhi_chip_problem *problem, const qhi_reader *own, size_t circuit,
                              qhi_word word, double size, const pulse_columns *columns, float *sums) {
    const qhi_bloch_entry *entries[QHI_CONE_QUBITS];
    size_t places[QHI_CONE_QUBITS], count = 0, zeros = 0;
    double before[QHI_CONE_QUBITS], product = 1;
    for (uint64_t rest = word.x | word.z; rest; rest &= rest - 1, count++) {
        places[count] = (size_t)__builtin_ctzll(rest);
        entries[count] = probe_along(problem, &own->cone, circuit, word, places[count]);
        zeros += entries[count]->value == 0;
        if (zeros > 1)
            return;
        before[count] = product;
        product *= entries[count]->value;
    }
    if (zeros == 0)
        add_row((float)product, own->row, columns->first, sums);
    for (double after = size; count-- > 0; after *= entries[count]->value) {
        const size_t *column = columns->of[places[count]];
        if (column[0])
            sums[column[0] - 1] += (float)(before[count] * entries[count]->by_angle * after);
        if (column[1])
            sums[column[1] - 1] += (float)(before[count] * entries[count]->by_phase * after);
    }
}

void qhi_read_slopes(const qhi_chip_problem *problem, size_t index, qhi_reader *own, size_t first, size_t end,
                     const qhi_slopes *slopes) {
    const qhi_cone *cone = &own->cone;
    qhi_chip_term observable = qhi_observable_of(problem, index);
    for (size_t w = 0; w < cone->word_count; w++)
        cone->coefficients[w] = problem->times[first] > 0 ? cone->slopes[w * cone->width] : 0;
    qhi_cone_apply(cone, cone->coefficients, cone->term);
    pulse_columns pulses;
    find_pulse_columns(cone, slopes, &pulses);
    bool perfect = !problem->is_tilted && pulses.first == slopes->count;
    for (size_t block = first / 64; 64 * block < end; block++) {
        const qhi_circuit_masks *masks = problem->masks + block * problem->model.qubits;
        uint64_t reading = readers(problem, &observable, !problem->is_tilted, block, first, end);
        for (size_t w = 0; reading && w < (problem->times[first] > 0 ? cone->word_count : 1); w++) {
            qhi_word word = cone->words[w];
            uint64_t rest = perfect ? reading : match_tilted(cone, masks, word, reading);
            uint64_t minus = perfect ? match(cone, masks, word, &rest) : 0;
            if (!rest)
                continue;
            fill_row(cone, w, slopes, pulses.first, cone->term[w], own->row);
            double size = perfect ? 0 : cone->slopes[w * cone->width] * prepared(cone, word);
            for (; rest; rest &= rest - 1) {
                size_t c = 64 * block + (size_t)__builtin_ctzll(rest);
                float *sums = slopes->entries + own->row_of[c] * slopes->count;
                if (perfect)
                    add_row(minus & rest & -rest ? -1 : 1, own->row, slopes->count, sums);
                else
                    add_tilted_slopes(problem, own, c, word, size, &pulses, sums);
            }
        }
    }
}
