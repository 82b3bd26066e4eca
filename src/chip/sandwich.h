/* Errors and the fit test. Rows from the same shots have a covariance R, so with A = J^T J and B = J^T R J
   the parameters have the covariance A^-1 B A^-1. That is minus the slope of (A + e B)^-1 at e = 0, whose
   diagonal a band gives in linear time. Likewise the slope of log det is Tr(A^-1 B), which the fit takes from
   the loss. */
#ifndef QHI_CHIP_SANDWICH_H
#define QHI_CHIP_SANDWICH_H

#include "chip/problem.h"

typedef struct {
    double loss, mean, variance; /* the last two under shot noise, before any fitting */
} qhi_misfit;

typedef struct {
    double *variances; /* as qhi_chip_variances lists them */
    qhi_misfit *sites, whole;
    double fitted; /* what fitting takes from the mean loss */
} qhi_chip_verdict;

/* A planned experiment has no shots, so only the covariances that the prediction gives are used. */
qhi_status qhi_chip_judge(qhi_context *context, const qhi_chip_problem *problem, const double *stiffness,
                          bool planned, qhi_chip_verdict *verdict);

#endif
