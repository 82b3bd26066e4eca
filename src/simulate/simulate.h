/* Fills counts that are laid out. Each group of circuits draws from a stream named by the seed and the first
   of them, and the groups do not depend on the threads, so neither do the counts. */
#ifndef QHI_SIMULATE_SIMULATE_H
#define QHI_SIMULATE_SIMULATE_H

#include "likelihood/model.h"

/* The model must be over these counts. Exact counts get shots times probability. */
qhi_status qhi_simulate(qhi_context *context, qhi_model *model, const double *parameters, uint64_t seed,
                        qhi_counts *counts);

/* Draws again from each circuit's own frequencies, into counts laid out like `observed`. */
qhi_status qhi_resample(qhi_context *context, const qhi_counts *observed, uint64_t seed, qhi_counts *counts);

#endif
