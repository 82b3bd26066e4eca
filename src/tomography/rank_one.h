/* Steps 4 and 5, the paper's two-step optimisation. */
#ifndef QHI_TOMOGRAPHY_RANK_ONE_H
#define QHI_TOMOGRAPHY_RANK_ONE_H

#include "linalg/lanczos.h"
#include "tomography/process.h"

/* (D + D^dagger) / 2 as an operator, from a d^2 x d^2 matrix or from the blocks of outputs that are not
 * whole. */
qhi_status qhi_matrix_operator(qhi_context *context, qhi_matrix process, qhi_hermitian_operator *hermitian);
qhi_status qhi_process_operator(qhi_context *context, const qhi_process *process,
                                qhi_hermitian_operator *hermitian);

/* Step 4: the S that minimises ||vec(S) vec(S)^dagger - D||. Its phase makes its first large entry positive.
   Fails with QHI_NO_SIGNAL if no eigenvalue is positive. */
qhi_status qhi_rank_one(qhi_context *context, const qhi_hermitian_operator *hermitian, qhi_matrix s,
                        double *eigenvalue);

/* Step 5: the unitary nearest to S, S (S^dagger S)^(-1/2). */
qhi_status qhi_polar(qhi_context *context, qhi_matrix s, qhi_matrix unitary);

#endif
