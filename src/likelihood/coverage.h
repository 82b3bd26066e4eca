/* What a set of circuits must have to determine every term of H. These tests are cheap at any size; the rank
   of the Fisher information, where it can be had, is the whole test. */
#ifndef QHI_LIKELIHOOD_COVERAGE_H
#define QHI_LIKELIHOOD_COVERAGE_H

#include "experiment/counts.h"

typedef struct {
    double redundancy; /* independent numbers measured, over unknowns */
    bool mirrored; /* every qubit lacks an axis in its probes and in its settings, so that a reflection of H
                      fits too */
} qhi_coverage;

/* For sorted counts. Fails with QHI_INCOMPLETE, naming what is free and what to add. */
qhi_status qhi_check_coverage(qhi_context *context, const qhi_counts *counts, qhi_coverage *coverage);

#endif
