/* One state from all 3^n cube settings, in time linear in its 6^n counts. */
#ifndef QHI_TOMOGRAPHY_CUBE_KERNEL_H
#define QHI_TOMOGRAPHY_CUBE_KERNEL_H

#include "experiment/counts.h"
#include "tomography/outputs.h"

typedef struct {
    size_t qubits, width;
    size_t scratch_size;      /* the doubles that one worker needs */
    double *scales;           /* for each Pauli word: its sign, over 2d and over 3 for each I */
    uint32_t *entry, *mirror; /* for each place in a row, where (a, b) and (b, a) lie after the butterflies */
} qhi_cube_tables;

qhi_status qhi_cube_tables_new(qhi_context *context, const qhi_outputs *outputs, qhi_cube_tables *tables);

/* The probe's circuits start at `first`, and each has shots. Also gives their mean of 1 / shots. */
void qhi_regress_cube(bool avx2, const qhi_cube_tables *tables, const qhi_counts *counts, size_t first,
                      double *scratch, double *row, double *inverse_shots);

#endif
