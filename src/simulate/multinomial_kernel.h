/* Multinomial samples for four circuits at once, at a cost that does not grow with the shots. */
#ifndef QHI_SIMULATE_MULTINOMIAL_KERNEL_H
#define QHI_SIMULATE_MULTINOMIAL_KERNEL_H

#include "base/lanes.h"
#include "base/random.h"

#include <stddef.h>

/* In lanes. */
size_t qhi_multinomial_scratch(size_t outcomes);

/* The weights need not sum to 1, and negative ones count as 0. The counts land at the start of `scratch`. */
void qhi_multinomials(bool avx2, qhi_random *random, size_t outcomes, const qhi_lanes *weights,
                      const qhi_lanes *shots, qhi_lanes *scratch);

#endif
