/* Normal equations as one dense matrix. */
#ifndef QHI_SOLVER_DENSE_NORMAL_H
#define QHI_SOLVER_DENSE_NORMAL_H

#include "solver/objective.h"

typedef struct {
    qhi_normal base;
    size_t size;
    double *matrix; /* its lower triangle, column by column */
    double *factor; /* scratch, which others may share */
} qhi_dense_normal;

qhi_dense_normal qhi_dense_normal_over(size_t size, double *matrix, double *factor);

#endif
