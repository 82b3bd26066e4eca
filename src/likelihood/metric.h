/* L-BFGS's first guess at the Hessian: the Fisher information. That of the noise is always exact. That
   of H is exact where it is cheap, and otherwise the evolution's estimate for random circuits. */
#ifndef QHI_LIKELIHOOD_METRIC_H
#define QHI_LIKELIHOOD_METRIC_H

#include "likelihood/information.h"

typedef struct {
    qhi_model *model;
    qhi_information whole, noise; /* `whole` has size 0 unless it is cheap */
    qhi_information *in_use;      /* NULL while the noise is held and H is estimated */
    double *factor, *scales;
    bool factorised, factor_moving[QHI_MAX_NOISE];
    size_t time_count;
    double *times, *shots, *visible_shots;
} qhi_metric;

qhi_status qhi_metric_new(qhi_context *context, qhi_model *model, qhi_metric *metric);

/* Starts to sum the information anew; step `in_use` to its end before dividing. */
qhi_status qhi_metric_refresh(qhi_context *context, qhi_metric *metric, const double *parameters, bool rough,
                              bool noise_moves);

static inline bool qhi_metric_is_whole(const qhi_metric *metric) {
    return metric->in_use == &metric->whole;
}

/* The estimate for H alone, where the model was last set. */
qhi_status qhi_metric_divide_h(qhi_context *context, qhi_metric *metric, double *vector);

/* Divides by the metric over H and the moving noise parameters, and zeroes the others. */
qhi_status qhi_metric_divide(qhi_context *context, qhi_metric *metric, const bool *moving, double *vector);

#endif
