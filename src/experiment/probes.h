/* Probe sets. A probe is named by an id that depends on the family alone, not on which of it a plan uses. */
#ifndef QHI_EXPERIMENT_PROBES_H
#define QHI_EXPERIMENT_PROBES_H

#include "experiment/operators.h"

typedef enum {
    /* The id's base-6 digits, the first qubit most significant, are Z+ Z- X+ X- Y+ Y-. */
    QHI_PRODUCT_PROBES,
    /* For k = 0, 1, ...: |k>, then for each j < k: |j> + |k>, |j> + i|k>, |j> - i|k>. */
    QHI_NATURAL_PROBES,
    /* The id indexes `own`. */
    QHI_OWN_PROBES,
} qhi_probe_family;

typedef struct {
    qhi_probe_family family;
    size_t dimension;
    size_t qubits; /* 0 unless the dimension is a power of two */
    bool minimal;  /* a plan lists only d^2 of the family: no X- or Y-, no |j> - i|k> */
    qhi_operators own;
} qhi_probes;

typedef enum { QHI_PLUS, QHI_PLUS_I, QHI_MINUS_I } qhi_natural_phase;

/* |low> + phase |high>, or the basis ket if low == high. */
typedef struct {
    size_t low, high;
    qhi_natural_phase phase;
} qhi_natural_probe;

qhi_probes qhi_product_probes(size_t qubits, bool minimal);
qhi_probes qhi_natural_probes(size_t dimension, bool minimal);

uint64_t qhi_natural_id(qhi_natural_probe probe);
qhi_natural_probe qhi_natural_from_id(uint64_t id);

/* How many probes a plan lists, and their ids, which ascend with the index. */
uint64_t qhi_probes_length(const qhi_probes *probes);
uint64_t qhi_probes_id(const qhi_probes *probes, uint64_t index);

/* The largest rank of any probe. A probe is F F^dagger with F of d x that many entries: its ket, if 1. */
size_t qhi_probes_rank(const qhi_probes *probes);
void qhi_probe_factor(const qhi_probes *probes, uint64_t id, qhi_matrix factor);
qhi_status qhi_probe_density(qhi_context *context, const qhi_probes *probes, uint64_t id, qhi_matrix density);

void qhi_probe_label(const qhi_probes *probes, uint64_t id, qhi_label label);

/* Reads any spelling of a probe of the family, in any letter case. Fails with QHI_BAD_DATA. */
qhi_status qhi_probe_parse(qhi_context *context, const qhi_probes *probes, const char *text, size_t length,
                           uint64_t *id);

#endif
