/* Multinomial samples for several times four circuits at once, at a cost that does not grow with the shots.
 */
#ifndef QHI_SIMULATE_MULTINOMIAL_KERNEL_H
#define QHI_SIMULATE_MULTINOMIAL_KERNEL_H

#include "base/lanes.h"
#include "base/random.h"

#include <stddef.h>

/* In lanes, for each SIMD batch. */
size_t qhi_multinomial_scratch(size_t outcomes);

/* Outcome m of SIMD batch q is at m simd_batches + q, in `weights` and in the counts, which land at the start
   of `scratch`. The weights need not sum to 1, and negative ones count as 0. */
void qhi_multinomials(bool avx2, qhi_random *random, size_t outcomes, size_t simd_batches,
                      const qhi_lanes *weights, const qhi_lanes *shots, qhi_lanes *scratch);

#endif
