/* A user's own positive operators, probes or POVM elements, each held as the vectors v of sum |v><v|. */
#ifndef QHI_EXPERIMENT_OPERATORS_H
#define QHI_EXPERIMENT_OPERATORS_H

#include "linalg/matrix.h"

#include <stdint.h>

enum {
    QHI_MAX_QUBITS = 20,
    QHI_LABEL_SIZE = 64, /* of any label, with its terminator */
};

typedef char qhi_label[QHI_LABEL_SIZE];

typedef struct {
    size_t count;
    const qhi_label *labels;
    const size_t *first_vector; /* operator k owns columns first_vector[k] to first_vector[k + 1] - 1 */
    qhi_matrix vectors;
} qhi_operators;

/* The d x rank factor F of operator k = F F^dagger. */
static inline qhi_matrix qhi_operator_factor(const qhi_operators *operators, size_t k) {
    size_t d = operators->vectors.rows, first = operators->first_vector[k];
    return (qhi_matrix){d, operators->first_vector[k + 1] - first, operators->vectors.data + d * first};
}

/* Finds a label: the exact one, or else the only one that differs from it in letter case alone. */
bool qhi_find_label(const qhi_label *labels, size_t count, const char *text, size_t length, uint64_t *index);

/* The largest rank among them. */
size_t qhi_operators_rank(const qhi_operators *operators);

/* Users' text for a message: cut short, with control characters replaced. */
const char *qhi_show(const char *text, size_t length, qhi_label shown);

static inline char qhi_upper(char c) {
    return (char)(c >= 'a' && c <= 'z' ? c - 'a' + 'A' : c);
}

#endif
