#include "chip/cone_moves.h"

#include <math.h>

qhi_word qhi_cone_spell(qhi_cone *cone, const qhi_chip_term *term) {
    qhi_word word = {0, 0};
    for (size_t j = 0; j < term->weight; j++) {
        uint8_t *place = cone->place_of + term->qubits[j];
        if (*place == 0 && cone->qubit_count == QHI_CONE_QUBITS) {
            cone->overflowed = true;
            continue;
        }
        if (*place == 0) {
            const double *own = cone->request.values + qhi_effect_parameter(cone->model, term->qubits[j], 0);
            cone->qubit_decay[cone->qubit_count][0] = own[QHI_RELAXATION];
            cone->qubit_decay[cone->qubit_count][1] = own[QHI_RELAXATION] / 2 + own[QHI_DEPHASING];
            cone->qubits[cone->qubit_count++] = term->qubits[j];
            *place = (uint8_t)cone->qubit_count;
        }
        word.x |= (uint64_t)(term->letters[j] & 1) << (*place - 1);
        word.z |= (uint64_t)(term->letters[j] >> 1) << (*place - 1);
    }
    return word;
}

/* QHI_NONE for one that does nothing and has no slope. */
static uint32_t add_move(qhi_cone *cone, const qhi_chip_term *term, double rate, double slope) {
    const qhi_cone_request *request = &cone->request;
    bool wanted = qhi_cone_wants(request, term->parameter);
    if (rate == 0 && !wanted)
        return QHI_NONE;
    double least = wanted && request->time > 0 ? request->least_turn / request->time : 0;
    double guide = fabs(rate) < least ? least : rate;
    cone->fastest = fmax(cone->fastest, fabs(guide));
    cone->moves[cone->move_count] =
        (qhi_move){qhi_cone_spell(cone, term), rate, guide, slope, wanted ? term->parameter : QHI_NONE,
                   (uint32_t)cone->move_count};
    cone->most_lost = qhi_max(cone->most_lost, term->weight - 1U);
    return (uint32_t)cone->move_count++;
}

static bool is_listed(const qhi_cone *cone, const qhi_chip_term *term) {
    for (size_t j = 0; j < term->weight; j++) {
        uint8_t place = cone->place_of[term->qubits[j]];
        if (place > 0 && cone->opened >> (place - 1) & 1)
            return true;
    }
    return false;
}

static void insert_clash(qhi_cone *cone, size_t first, const qhi_move *move) {
    size_t k = cone->clash_count++;
    for (; k > first && fabs(cone->clashes[k - 1].guide) < fabs(move->guide); k--)
        cone->clashes[k] = cone->clashes[k - 1];
    cone->clashes[k] = *move;
}

void qhi_cone_open(qhi_cone *cone, size_t place) {
    const qhi_chip_model *model = cone->model;
    uint32_t qubit = cone->qubits[place];
    const uint32_t *first = model->terms_on.entries + model->terms_on.first[qubit],
                   *end = model->terms_on.entries + model->terms_on.first[qubit + 1];
    for (const uint32_t *k = first; k < end; k++) {
        const qhi_chip_term *term = model->terms + *k;
        if (!is_listed(cone, term))
            cone->move_of[*k] =
                add_move(cone, term, 2 * qhi_term_coefficient(term, cone->request.values), 2 * term->factor);
    }
    for (unsigned letter = QHI_X; letter < QHI_LETTERS; letter++) {
        cone->clashing[place][letter].first = (uint32_t)cone->clash_count;
        for (const uint32_t *k = first; k < end; k++)
            if (cone->move_of[*k] != QHI_NONE &&
                qhi_word_letter(cone->moves[cone->move_of[*k]].word, place) != letter)
                insert_clash(cone, cone->clashing[place][letter].first, cone->moves + cone->move_of[*k]);
        cone->clashing[place][letter].end = (uint32_t)cone->clash_count;
    }
    qhi_chip_term fall = {{qubit}, {QHI_Z}, 1, qhi_effect_parameter(model, qubit, QHI_RELAXATION), 1};
    cone->relaxation_move[place] = add_move(cone, &fall, cone->request.values[fall.parameter], 1);
    cone->opened |= (uint64_t)1 << place;
}
