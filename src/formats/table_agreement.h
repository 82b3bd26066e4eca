/* Whether groups of rows that share a circuit agree within shot noise: Pearson's test of homogeneity, summed
   over the circuits. Its mean and variance are the exact ones for fixed margins (Haldane 1940, Dawson 1954),
   which hold where chi-square fails: outcomes that are seldom seen. */
#ifndef QHI_FORMATS_TABLE_AGREEMENT_H
#define QHI_FORMATS_TABLE_AGREEMENT_H

#include "formats/table.h"

typedef struct {
    double value, mean, variance;
} qhi_pearson;

typedef struct {
    qhi_label_source kept;  /* columns that count as part of the circuit */
    qhi_label_source group; /* with no columns, the k-th count of each outcome is of group k */
    size_t bits;            /* of an outcome, each of which is also tested alone; 0 for none */
    size_t stride;          /* about one circuit in this many is looked at */
} qhi_grouping;

typedef struct {
    qhi_pearson *tests; /* of whole outcomes, then of each bit: on many qubits no whole outcome comes twice */
    double shots, compared_shots; /* in all, and in the circuits that have several groups */
    size_t compared_groups;
    size_t labels, lone_labels; /* of groups, and of those that have one outcome wherever they stand */
} qhi_agreement;

qhi_status qhi_table_agreement(qhi_context *context, qhi_table_rows *rows, const qhi_table_layout *layout,
                               const qhi_grouping *grouping, qhi_agreement *found);

#endif
