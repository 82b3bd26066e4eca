/* A product probe whose qubits may start flipped, as a mixture of kets: one for each pattern of flips.
   Up to 6 qubits that is every pattern. To 10 it is those of two flips or fewer, and above those of one, with
   weights that keep the state of every pair, or of every qubit, exact. */
#ifndef QHI_DEVICE_FLIPS_H
#define QHI_DEVICE_FLIPS_H

#include "device/pulses.h"

enum { QHI_MAX_FLIP_PATTERNS = 64 };

typedef struct {
    size_t qubits, order, count, patterns[QHI_MAX_FLIP_PATTERNS];
} qhi_flips;

/* Only the pattern of no flips, unless `any`. */
qhi_flips qhi_flip_patterns(size_t qubits, bool any);

/* `chances` are by qubit, from the last. The weight is linear in each. */
double qhi_flip_weight(const qhi_flips *flips, size_t pattern, const double *chances);

double qhi_flip_slope(const qhi_flips *flips, size_t pattern, const double *chances, size_t qubit);

/* The product probe that a pattern makes of this one. */
uint64_t qhi_flipped_probe(size_t pattern, uint64_t probe);

/* The product ket of a probe under these pulses, by qubit; with one qubit's factor differentiated, unless
   `order` is QHI_ITSELF. */
void qhi_pulsed_ket(size_t qubits, const qhi_pulse (*pulses)[QHI_PULSES], uint64_t probe, size_t pattern,
                    size_t qubit, size_t order, qhi_complex *ket);

#endif
