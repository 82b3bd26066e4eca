/* The normal equations: each site's scaled slopes, and their Gram matrix in a band. */
#ifndef QHI_CHIP_NORMAL_H
#define QHI_CHIP_NORMAL_H

#include "chip/problem.h"

/* Sets the problem's linearisation, in memory of the context. */
qhi_status qhi_chip_linearise(qhi_context *context, qhi_chip_problem *problem,
                              const qhi_cone_request *request, qhi_cone_sizes *sizes);

/* The least position among a site's parameters. */
size_t qhi_first_position(const qhi_chip_problem *problem, size_t site);

/* The factor of J^T J + diag(stiffness) + weight x `more`, in the band of `more` if there is one. */
qhi_status qhi_chip_factor(qhi_context *context, const qhi_chip_problem *problem, const double *stiffness,
                           const qhi_band *more, double weight, qhi_band *factor);

/* Of half the loss, by parameter: the last slopes times the last residuals. */
qhi_status qhi_chip_gradient(qhi_context *context, const qhi_chip_problem *problem, double *gradient);

static inline size_t qhi_chip_variance_count(const qhi_chip_model *model) {
    return qhi_chip_parameters(model) + model->qubits;
}

/* From the inverse of a factor's matrix: the variance of each parameter, then that of each qubit's 1 / T2.
   The factor is destroyed. */
qhi_status qhi_chip_variances(qhi_context *context, const qhi_chip_problem *problem, const qhi_band *factor,
                              double *variances);

#endif
