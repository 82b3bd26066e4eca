/* Steps 2 to 5 on regressed states, with the tests of whether the counts hold any coherent evolution. */
#ifndef QHI_TOMOGRAPHY_TSO_H
#define QHI_TOMOGRAPHY_TSO_H

#include "tomography/regression.h"

/* Pearson's statistic against the counts of a maximally mixed state, less its mean. */
typedef struct {
    double excess, threshold;
} qhi_contrast;

qhi_contrast qhi_contrast_new(const qhi_measure *measure, double circuits);

/* Reads no further once the counts are plainly not uniform. */
qhi_status qhi_contrast_add(qhi_context *context, qhi_contrast *contrast, const qhi_counts *counts,
                            size_t first, size_t end);

typedef struct {
    qhi_matrix u;
    double weight;      /* the largest eigenvalue of D over its trace: 1 for a unitary process */
    double phase_noise; /* about one sigma of the difference of two eigenphases, from shot noise */
} qhi_tso_result;

/* Uses up the regressed states, unless it fails with QHI_INCOMPLETE. U is in scratch memory. */
qhi_status qhi_tso(qhi_context *context, qhi_regression *regression, const qhi_contrast *contrast,
                   qhi_tso_result *result);

/* Steps 1 to 5 on sorted counts. */
qhi_status qhi_tso_at_time(qhi_context *context, const qhi_counts *counts, double time,
                           qhi_regression *regression, qhi_tso_result *result);

#endif
