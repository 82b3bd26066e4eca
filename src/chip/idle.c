/* Quantum trajectories. H is diagonal, so each qubit's jumps can be drawn alone. A qubit that starts in Z, is
   not read in X or Y, or relaxes, is a classical bit that only shifts its neighbours' phases. The rest are
   read one at a time, each as soon as its neighbours are in the state vector, which therefore stays small. */
#include "chip/idle.h"

#include "base/random.h"
#include "chip/pulses.h"

#include <complex.h>
#include <math.h>
#include <string.h>

typedef struct {
    double angle;     /* of its |1> against its |0>, at the end */
    double size;      /* of its |1> against its |0>, at the start */
    double mean_sign; /* of a classical qubit: the integral of Z over the time */
    double survival;  /* the chance that a 1 does not relax */
    double flip;      /* the chance that dephasing leaves a Z */
    qhi_chip_pulses pulses;
    bool quantum, entered, done;
    unsigned bit;
} qubit_state;

typedef struct {
    const qhi_chip_model *model;
    const double *values;
    const qhi_chip_role *roles;
    double time;
    qhi_random random;
    qubit_state *qubits;
    double complex *turns; /* of each term: exp(2 i h t) */
    double complex *ket;
    size_t width;
    uint32_t held[QHI_IDLE_QUBITS]; /* the qubit at each bit of the ket's index */
} shot;

static bool happens(shot *at, double chance) {
    return chance > 0 && qhi_random_uniform(&at->random) < chance;
}

static const double *effects_of(const shot *at, size_t q) {
    return at->values + qhi_effect_parameter(at->model, q, 0);
}

static void draw_jumps(shot *at, size_t q) {
    qhi_chip_role role = at->roles[q];
    qubit_state *own = at->qubits + q;
    const qhi_bloch_entry *probe = own->pulses.probes[role.axis][role.minus];
    const qhi_bloch_entry *setting = own->pulses.probes[role.setting][0];
    double sign = happens(at, effects_of(at, q)[QHI_PREPARATION]) ? -1 : 1, z = sign * probe[QHI_Z].value;
    bool coherent = fabs(z) < 1, transverse = role.setting & 1;
    bool one = coherent ? happens(at, (1 - z) / 2) : z < 0;
    double luck = one ? 1 - qhi_random_uniform(&at->random) : 0;
    bool falls = luck > own->survival;
    own->quantum = coherent && transverse && !falls;
    own->entered = own->done = false;
    if (own->quantum) {
        sign = happens(at, own->flip) ? -sign : sign;
        own->angle = atan2(sign * probe[QHI_Y].value, sign * probe[QHI_X].value) -
                     atan2(setting[QHI_Y].value, setting[QHI_X].value);
        own->size = sqrt((1 - z) / (1 + z));
        return;
    }
    double as_one = falls ? -log(luck) / effects_of(at, q)[QHI_RELAXATION] : one * at->time;
    own->mean_sign = at->time - 2 * as_one;
    own->bit = one && !falls;
    if (transverse)
        own->bit = happens(at, (1 + (own->bit ? setting[QHI_Z].value : -setting[QHI_Z].value)) / 2);
}

static uint32_t partner(const qhi_chip_term *term, size_t q) {
    return term->weight == 1 ? QHI_NONE : term->qubits[0] ^ term->qubits[1] ^ (uint32_t)q;
}

static size_t place_of(const shot *at, size_t q) {
    size_t place = 0;
    while (at->held[place] != q)
        place++;
    return place;
}

/* A term h Z Z' turns |1> against |0> by exp(2 i h t Z'), and the two together also by a phase on Z' alone.
 */
static bool enter(shot *at, size_t q) {
    if (at->width == QHI_IDLE_QUBITS)
        return false;
    const qhi_lists *on = &at->model->terms_on;
    size_t size = (size_t)1 << at->width;
    double angle = at->qubits[q].angle;
    for (size_t k = on->first[q]; k < on->first[q + 1]; k++) {
        const qhi_chip_term *term = at->model->terms + on->entries[k];
        uint32_t other = partner(term, q);
        if (other == QHI_NONE || !at->qubits[other].quantum)
            angle += 2 * qhi_term_coefficient(term, at->values) *
                     (other == QHI_NONE ? at->time : at->qubits[other].mean_sign);
    }
    double complex one = at->qubits[q].size * sqrt(at->qubits[q].survival) * (cos(angle) + I * sin(angle));
    for (size_t i = 0; i < size; i++)
        at->ket[size + i] = one * at->ket[i];
    for (size_t k = on->first[q]; k < on->first[q + 1]; k++) {
        uint32_t other = partner(at->model->terms + on->entries[k], q);
        if (other == QHI_NONE || !at->qubits[other].entered)
            continue;
        for (size_t i = 0, place = place_of(at, other); i < size; i++)
            at->ket[i >> place & 1 ? i : size + i] *= at->turns[on->entries[k]];
    }
    at->held[at->width++] = (uint32_t)q;
    at->qubits[q].entered = true;
    return true;
}

static double squared(double complex z) {
    return creal(z) * creal(z) + cimag(z) * cimag(z);
}

/* The setting's azimuth is already in the qubit's angle. Outcome 0 is |0> + tilt |1>, and 1 is tilt |0> -
 * |1>. */
static void read_qubit(shot *at, size_t q) {
    size_t place = place_of(at, q), bit = (size_t)1 << place, half = (size_t)1 << --at->width;
    double z = at->qubits[q].pulses.probes[at->roles[q].setting][0][QHI_Z].value;
    double weights[2] = {0, 0}, tilt = sqrt((1 - z) / (1 + z));
    for (size_t i = 0; i < half; i++) {
        size_t zero = i + (i & -bit);
        weights[0] += squared(at->ket[zero] + tilt * at->ket[zero + bit]);
        weights[1] += squared(tilt * at->ket[zero] - at->ket[zero + bit]);
    }
    unsigned outcome = happens(at, weights[1] / (weights[0] + weights[1]));
    double norm = 1 / sqrt(weights[outcome]), of_zero = outcome ? norm * tilt : norm,
           of_one = outcome ? -norm : norm * tilt;
    for (size_t i = 0; i < half; i++) {
        size_t zero = i + (i & -bit);
        at->ket[i] = of_zero * at->ket[zero] + of_one * at->ket[zero + bit];
    }
    memmove(at->held + place, at->held + place + 1, (at->width - place) * sizeof *at->held);
    at->qubits[q].bit = outcome;
    at->qubits[q].done = true;
}

static bool read_cluster(shot *at, size_t first) {
    const qhi_lists *on = &at->model->terms_on;
    at->ket[0] = 1;
    enter(at, first);
    while (at->width > 0) {
        size_t q = at->held[0];
        for (size_t k = on->first[q]; k < on->first[q + 1]; k++) {
            uint32_t other = partner(at->model->terms + on->entries[k], q);
            if (other != QHI_NONE && at->qubits[other].quantum && !at->qubits[other].entered &&
                !enter(at, other))
                return false;
        }
        read_qubit(at, q);
    }
    return true;
}

static bool draw_shot(shot *at, uint64_t *bits) {
    size_t qubits = at->model->qubits;
    for (size_t q = 0; q < qubits; q++)
        draw_jumps(at, q);
    memset(bits, 0, qhi_chip_row_words(qubits) * sizeof *bits);
    for (size_t q = 0; q < qubits; q++) {
        if (at->qubits[q].quantum && !at->qubits[q].done && !read_cluster(at, q))
            return false;
        unsigned bit = at->qubits[q].bit;
        bit ^= happens(at, effects_of(at, q)[bit ? QHI_ONE_MISREAD : QHI_ZERO_MISREAD]);
        bits[q / 64] |= (uint64_t)(bit && at->roles[q].setting != QHI_I) << q % 64;
    }
    return true;
}

qhi_status qhi_chip_sample_idle(qhi_context *context, const qhi_chip_model *model, const double *values,
                                uint64_t seed, size_t shots, qhi_chip_counts *counts,
                                qhi_chip_circuit *circuit) {
    const qhi_block *mark = context->newest;
    shot at = {.model = model, .values = values, .roles = circuit->roles, .random = qhi_random_stream(seed)};
    at.time = circuit->time > 0 ? fmax(0, circuit->time + values[qhi_offset_parameter(model)]) : 0;
    uint64_t *bits;
    QHI_NEW(context, bits, qhi_chip_row_words(model->qubits));
    QHI_NEW(context, at.qubits, model->qubits);
    QHI_NEW(context, at.turns, model->term_count);
    QHI_NEW(context, at.ket, (size_t)1 << qhi_min(model->qubits, QHI_IDLE_QUBITS));
    for (size_t k = 0; k < model->term_count; k++)
        at.turns[k] = cexp(2 * I * at.time * qhi_term_coefficient(model->terms + k, values));
    for (size_t q = 0; q < model->qubits; q++)
        at.qubits[q] = (qubit_state){.pulses = qhi_chip_pulses_of(model, values, q),
                                     .survival = exp(-effects_of(&at, q)[QHI_RELAXATION] * at.time),
                                     .flip = -expm1(-effects_of(&at, q)[QHI_DEPHASING] * at.time) / 2};
    QHI_TRY(qhi_chip_reserve(context, counts, circuit, shots));
    while (shots-- > 0) {
        if (!draw_shot(&at, bits))
            return QHI_FAIL(context, QHI_TOO_LARGE,
                            "a circuit entangles more than %d qubits across one cut, which is past the limit",
                            QHI_IDLE_QUBITS);
        qhi_chip_append(counts, circuit, bits, 1);
    }
    qhi_release(context, mark);
    return QHI_OK;
}
