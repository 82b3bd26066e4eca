/* Counts of any width: for each circuit, the bitstrings that were seen. Memory follows the shots. */
#ifndef QHI_CHIP_COUNTS_H
#define QHI_CHIP_COUNTS_H

#include "chip/labels.h"

enum { QHI_CHIP_MAX_QUBITS = 10000, QHI_CHIP_MAX_CIRCUITS = 1 << 22 };
#define QHI_CHIP_MAX_BYTES ((size_t)1 << 33)

typedef struct {
    double time, shots;
    size_t qubits;
    size_t index;          /* among the counts' circuits */
    size_t rows, capacity; /* a bitstring may have several rows, which add */
    uint64_t *cells;       /* a row is its count, as a double, then bit q % 64 of word q / 64 for qubit q */
    qhi_chip_role roles[];
} qhi_chip_circuit;

typedef struct {
    qhi_allocator allocator;
    size_t qubits, length, capacity, bytes;
    qhi_chip_circuit **circuits;
    qhi_chip_circuit **slots; /* a hash table of twice the capacity, in the same block */
    bool sorted, fractional;
    uint64_t revision;
} qhi_chip_counts;

static inline const uint64_t *qhi_chip_row_bits(const qhi_chip_circuit *circuit, size_t row) {
    return circuit->cells + row * qhi_chip_row_words(circuit->qubits) + 1;
}

static inline unsigned qhi_chip_bit(const uint64_t *bits, size_t qubit) {
    return (unsigned)(bits[qubit / 64] >> qubit % 64 & 1);
}

double qhi_chip_row_count(const qhi_chip_circuit *circuit, size_t row);

void qhi_chip_counts_init(qhi_chip_counts *counts, qhi_allocator allocator, size_t qubits);

/* Frees the memory and leaves valid, empty counts. */
void qhi_chip_counts_clear(qhi_chip_counts *counts);

/* By time, then probe, then setting. Circuits stay where they are in memory. */
void qhi_chip_counts_sort(qhi_chip_counts *counts);

/* NULL if it is absent. */
qhi_chip_circuit *qhi_chip_find(const qhi_chip_counts *counts, const qhi_chip_role *roles, double time);

/* Each gives the circuit, which is added with no shots if it is new. */
qhi_status qhi_chip_enter_roles(qhi_context *context, qhi_chip_counts *counts, const qhi_chip_role *roles,
                                double time, qhi_chip_circuit **circuit);
qhi_status qhi_chip_enter(qhi_context *context, qhi_chip_counts *counts, const char *probe,
                          size_t probe_length, const char *setting, size_t setting_length, double time,
                          qhi_chip_circuit **circuit);

/* Makes room for this many more rows, so that appending them cannot fail. */
qhi_status qhi_chip_reserve(qhi_context *context, qhi_chip_counts *counts, qhi_chip_circuit *circuit,
                            size_t rows);
void qhi_chip_append(qhi_chip_counts *counts, qhi_chip_circuit *circuit, const uint64_t *bits, double count);

/* Fails with QHI_BAD_DATA unless the count is finite, not negative, and whole where it must be. */
qhi_status qhi_chip_check_count(qhi_context *context, const qhi_chip_counts *counts, double count);

/* A failure changes nothing. */
qhi_status qhi_chip_add(qhi_context *context, qhi_chip_counts *counts, qhi_chip_circuit *circuit,
                        const char *outcome, size_t length, double count);

/* Returns the length, which is the number of qubits read. No terminator is written. */
size_t qhi_chip_outcome_label(const qhi_chip_circuit *circuit, size_t row, char *text);

#endif
