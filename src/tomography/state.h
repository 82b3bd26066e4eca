/* Physical estimates of one state. */
#ifndef QHI_TOMOGRAPHY_STATE_H
#define QHI_TOMOGRAPHY_STATE_H

#include "experiment/counts.h"

/* In place, the density matrix nearest to a Hermitian matrix in the Frobenius norm. */
qhi_status qhi_project_state(qhi_context *context, qhi_matrix state);

/* From a start in `state`, the density matrix under which the counts of sorted circuits `first` to `end` - 1
   are most likely, to within 0.001 in log-likelihood or as near as rounding allows. */
qhi_status qhi_likeliest_state(qhi_context *context, const qhi_counts *counts, size_t first, size_t end,
                               qhi_matrix state);

#endif
