/* The vector loops of steps 2 to 4, on rows laid out as in outputs.h. */
#ifndef QHI_TOMOGRAPHY_PROCESS_KERNEL_H
#define QHI_TOMOGRAPHY_PROCESS_KERNEL_H

#include "tomography/outputs.h"

/* How one qubit's 4 to 6 probes make |0><0|, the Hermitian R and S of |0><1| = R + iS, and |1><1|. */
typedef struct {
    size_t probes;
    double weights[4][6];
} qhi_qubit_inverse;

/* In places `first` to `end` - 1, multiples of 4, of the rows `stride` apart: replaces the outputs of a
   qubit's probes by those of |0><0|, |0><1|, |1><0| and |1><1|. */
void qhi_invert_qubit(bool avx2, const qhi_qubit_inverse *inverse, double *const *rows, size_t stride,
                      size_t width, size_t first, size_t end);

/* Remark 1. rows are the outputs of |j>, |k>, |j> + |k>, |j> + i|k>, and |j> - i|k> or NULL. The third and
   fourth become those of |j><k| and |k><j|: as the paper has them if `literal`, else their Hermitian mean. */
void qhi_invert_pair(bool avx2, double *const *rows, size_t width, bool literal);

/* A vector of output (x) input, as 4d doubles for each input index: the d real parts twice over, so that a
   wrapped diagonal needs no remainder, then the imaginary parts likewise.
   Adds to y what the outputs of |j><k|, for one j and every k, and their adjoints make of x. */
void qhi_apply_blocks(bool avx2, const qhi_outputs *layout, double *const *blocks, size_t j, const double *x,
                      double *y);

#endif
