/* The steps of every row of an experiment, as a tree in which sequences that begin alike share a path. */
#ifndef QHI_DEVICE_PROGRAM_H
#define QHI_DEVICE_PROGRAM_H

#include "device/formula.h"
#include "device/operator.h"
#include "experiment/operators.h"

/* The operators that some Hamiltonians share. */
typedef struct {
    size_t length;
    const uint32_t *operators;
    bool decays; /* time passes, so the device's background acts too */
} qhi_form;

typedef struct {
    size_t form;
    const qhi_formula *coefficients;
    double longest; /* of the steps under it, at the nominal parameters */
} qhi_hamiltonian;

static inline bool qhi_is_shaped(const qhi_hamiltonian *hamiltonian) {
    return hamiltonian->coefficients->first_timed < hamiltonian->coefficients->length;
}

/* Differences of times that agree to this part of the later time are equal but for rounding. */
#define QHI_TIME_ROUNDING 4e-15

/* The times of a scan mostly differ by constants, and share the rest, such as an offset. */
typedef struct {
    double constant;
    const qhi_formula *rest; /* NULL for 0 */
} qhi_duration;

/* Its parent, and then one step: an evolution, or another sequence repeated. Sequence 0 has no steps. */
typedef struct {
    uint32_t parent, depth;
    uint32_t hamiltonian, body; /* each counts from 1, and one of them is 0 */
    uint32_t rank;              /* in a walk of the tree that takes siblings of one kind by rising length */
    double length;              /* the repeats, or the duration at the nominal parameters */
    double steps;               /* with its repeats written out */
    qhi_duration duration;
    qhi_duration total;   /* of all its evolutions, if a circuit may end here */
    const uint32_t *path; /* if it is a body: its ancestors from the first step on, and itself */
} qhi_sequence;

typedef struct {
    size_t sites, dimension;
    size_t levels[QHI_MAX_QUBITS], strides[QHI_MAX_QUBITS]; /* from the last site */
    qhi_tape tape;
    size_t operator_count, form_count, hamiltonian_count, sequence_count;
    const qhi_operator **operators;
    qhi_form *forms;
    qhi_hamiltonian *hamiltonians; /* from 1 */
    qhi_sequence *sequences;
    size_t parameter_count; /* the largest index on the tape */
    size_t most_nodes, most_outputs, most_depth;
    double most_steps; /* of a sequence, with its repeats written out */
} qhi_program;

/* Once all else is in place: gives the sequences their depths, ranks and paths. */
qhi_status qhi_program_finish(qhi_context *context, qhi_program *program);

/* How far each sequence's phase moves for one unit of each parameter that has a column: the sum over its
   steps of the duration times the spread of dH/dp. `reaches` has a row of the values' width for each
   sequence. */
qhi_status qhi_program_reach(qhi_context *context, const qhi_program *program, const qhi_values *values,
                             double *reaches);

#endif
