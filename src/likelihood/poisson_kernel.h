/* The loss and the weighted Jacobian of many counts at once, four in a vector. */
#ifndef QHI_LIKELIHOOD_POISSON_KERNEL_H
#define QHI_LIKELIHOOD_POISSON_KERNEL_H

#include "likelihood/observation.h"

/* Lists of the fields of qhi_smoothed. */
typedef struct {
    double *seen, *expected, *slopes;
} qhi_smoothed_counts;

/* Returns half their deviance in `loss`, and weighs their rows as qhi_weigh_rows does, unless those are NULL.
   The lists must have room for a whole number of vectors. */
void qhi_weigh_counts(bool avx2, size_t length, qhi_smoothed_counts counts, size_t width, double *rows,
                      double *loss);

#endif
