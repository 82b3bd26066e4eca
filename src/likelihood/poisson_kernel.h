/* The loss and the weighted Jacobian of many counts at once, four in a vector. */
#ifndef QHI_LIKELIHOOD_POISSON_KERNEL_H
#define QHI_LIKELIHOOD_POISSON_KERNEL_H

#include "likelihood/observation.h"

/* Of each cell: its count, its circuit's shots, and its share of the uniform distribution. The lists have
   room for a whole number of vectors. */
typedef struct {
    size_t length, width; /* of their rows */
    double *seen, *shots, *uniform;
} qhi_cells;

/* Does for counts what qhi_weigh_rows does. With NULL for `weighed` it finds the loss alone, and
   otherwise that has room for a whole number of vectors of rows. */
void qhi_weigh_counts(bool avx2, const qhi_cells *cells, qhi_smoothing smoothing, const double *rows,
                      double *weighed, double *loss);

#endif
