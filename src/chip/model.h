/* A local Hamiltonian with the noise of each qubit, and the layout of its parameters. */
#ifndef QHI_CHIP_MODEL_H
#define QHI_CHIP_MODEL_H

#include "chip/counts.h"

#define QHI_NONE UINT32_MAX

enum { QHI_TERM_QUBITS = 3 };

/* The parameters are those of H, then these for each qubit in turn, then the time offset. */
typedef enum {
    QHI_RELAXATION,
    QHI_DEPHASING,
    QHI_PREPARATION,
    QHI_ZERO_MISREAD,
    QHI_ONE_MISREAD,
    QHI_ANGLE,
    QHI_PHASE,
    QHI_QUBIT_EFFECTS
} qhi_qubit_effect;

typedef struct {
    uint32_t qubits[QHI_TERM_QUBITS];
    uint8_t letters[QHI_TERM_QUBITS], weight;
    uint32_t parameter; /* QHI_NONE if the coefficient is the factor alone */
    double factor;
} qhi_chip_term;

/* For each of some things, a list of numbers: those of k are entries[first[k]] to entries[first[k + 1] - 1].
 */
typedef struct {
    size_t *first;
    uint32_t *entries;
} qhi_lists;

typedef struct {
    size_t qubits, term_count, hamiltonian_parameters;
    const qhi_chip_term *terms;
    qhi_lists terms_on; /* each qubit */
    size_t most_on_a_qubit;
} qhi_chip_model;

static inline uint32_t qhi_effect_parameter(const qhi_chip_model *model, size_t qubit,
                                            qhi_qubit_effect effect) {
    return (uint32_t)(model->hamiltonian_parameters + QHI_QUBIT_EFFECTS * qubit + effect);
}

static inline uint32_t qhi_offset_parameter(const qhi_chip_model *model) {
    return qhi_effect_parameter(model, model->qubits, 0);
}

static inline size_t qhi_chip_parameters(const qhi_chip_model *model) {
    return (size_t)qhi_offset_parameter(model) + 1;
}

static inline double qhi_term_coefficient(const qhi_chip_term *term, const double *values) {
    return term->parameter == QHI_NONE ? term->factor : term->factor * values[term->parameter];
}

/* Fills in `terms_on` and `most_on_a_qubit`. */
qhi_status qhi_chip_model_index(qhi_context *context, qhi_chip_model *model);

/* From `count` pairs (owner, entry), with owners below `owners`. Entries keep their order. */
qhi_status qhi_lists_from_pairs(qhi_context *context, size_t owners, size_t count, const uint32_t (*pairs)[2],
                                qhi_lists *lists);

#endif
