/* The labels of wide circuits, spelled as narrow ones are. Messages give a place, since a label is long. */
#ifndef QHI_CHIP_LABELS_H
#define QHI_CHIP_LABELS_H

#include "base/context.h"

#include <stdint.h>

/* A letter's low bit is its X part and its high bit its Z part, so a product is an exclusive or. */
enum { QHI_I, QHI_X, QHI_Z, QHI_Y, QHI_LETTERS };

/* What a circuit does with one qubit. */
typedef struct {
    uint8_t axis;    /* of the probe */
    uint8_t minus;   /* whether the probe is the -1 eigenstate */
    uint8_t setting; /* QHI_I if the qubit is not read */
} qhi_chip_role;

static inline size_t qhi_chip_row_words(size_t qubits) {
    return 1 + (qubits + 63) / 64;
}

/* How many letters a setting has, or 0 if it is not one. */
size_t qhi_chip_setting_qubits(const char *setting, size_t length);

qhi_status qhi_chip_parse_roles(qhi_context *context, size_t qubits, const char *probe, size_t probe_length,
                                const char *setting, size_t setting_length, qhi_chip_role *roles);

/* One bit for each qubit that is read, or Qiskit's hexadecimal, in which the last of them is bit 0. */
qhi_status qhi_chip_parse_outcome(qhi_context *context, size_t qubits, const qhi_chip_role *roles,
                                  const char *text, size_t length, uint64_t *bits);

/* Each returns the length: 2 n and n. No terminator is written. */
size_t qhi_chip_probe_label(size_t qubits, const qhi_chip_role *roles, char *text);
size_t qhi_chip_setting_label(size_t qubits, const qhi_chip_role *roles, char *text);

#endif
