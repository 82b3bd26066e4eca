/* Steps 2 and 3: from the probes' outputs to the outputs of every |j><k|. Those are the blocks of the process
   matrix, D[(a, j), (b, k)] = E(|j><k|)[a, b], so the paper's B is this indexing and is never stored. */
#ifndef QHI_TOMOGRAPHY_PROCESS_H
#define QHI_TOMOGRAPHY_PROCESS_H

#include "tomography/outputs.h"

typedef struct {
    const qhi_outputs *layout;
    double **blocks; /* blocks[j d + k] is the row of E(|j><k|) */
    double gain;     /* the expected ||error of D||^2 over that of one state */
} qhi_process;

/* Overwrites the rows, unless it fails with QHI_INCOMPLETE because the probes have rank below d^2.
   From outputs that are not whole it makes the Hermitian part of D, which is all that step 4 reads. */
qhi_status qhi_process_from_outputs(qhi_context *context, qhi_outputs *outputs, qhi_process *process);

/* For whole outputs. */
void qhi_process_to_matrix(const qhi_process *process, qhi_matrix matrix);

#endif
