#include "device/flips.h"

#include "experiment/operators.h"

qhi_flips qhi_flip_patterns(size_t qubits, bool any) {
    qhi_flips flips = {.qubits = qubits, .count = 1};
    if (any)
        flips.order = qubits <= 6 ? qubits : qubits <= 10 ? 2 : 1;
    for (size_t q = 0; q < qubits; q++)
        for (size_t k = 0, before = flips.count; k < before; k++)
            if ((size_t)__builtin_popcountll(flips.patterns[k]) < flips.order)
                flips.patterns[flips.count++] = flips.patterns[k] | (size_t)1 << q;
    return flips;
}

/* The product of p over the flipped qubits and 1 - p over the rest, less its terms of too high an order in p.
 */
double qhi_flip_weight(const qhi_flips *flips, size_t pattern, const double *chances) {
    double by_order[8] = {1}, weight = 0;
    for (size_t q = 0; q < flips->qubits && flips->order > 0; q++) {
        bool flipped = pattern >> q & 1;
        for (size_t k = flips->order; k > 0; k--)
            by_order[k] = flipped ? chances[q] * by_order[k - 1] : by_order[k] - chances[q] * by_order[k - 1];
        by_order[0] *= !flipped;
    }
    for (size_t k = 0; k <= flips->order; k++)
        weight += by_order[k];
    return weight;
}

double qhi_flip_slope(const qhi_flips *flips, size_t pattern, const double *chances, size_t qubit) {
    double moved[QHI_MAX_QUBITS];
    for (size_t q = 0; q < flips->qubits; q++)
        moved[q] = chances[q] + (q == qubit);
    return qhi_flip_weight(flips, pattern, moved) - qhi_flip_weight(flips, pattern, chances);
}

/* Opposite states are neighbours among the six. */
uint64_t qhi_flipped_probe(size_t pattern, uint64_t probe) {
    for (uint64_t digit = 1; pattern != 0; pattern /= 2, digit *= QHI_PULSES)
        if (pattern & 1)
            probe = probe / digit % 2 ? probe - digit : probe + digit;
    return probe;
}

void qhi_pulsed_ket(size_t qubits, const qhi_pulse (*pulses)[QHI_PULSES], uint64_t probe, size_t pattern,
                    size_t qubit, size_t order, qhi_complex *ket) {
    ket[0] = 1;
    for (size_t q = 0, length = 1; q < qubits; q++, length *= 2, probe /= QHI_PULSES) {
        const qhi_complex *factor =
            pulses[q][probe % QHI_PULSES].kets[q == qubit ? order : QHI_ITSELF][pattern >> q & 1];
        for (size_t i = 0; i < length; i++) {
            ket[length + i] = qhi_times(factor[1], ket[i]);
            ket[i] = qhi_times(factor[0], ket[i]);
        }
    }
}
