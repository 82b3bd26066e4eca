#include "likelihood/metric.h"

#include "linalg/real.h"

#include <string.h>

/* The most multiplications that the exact information may cost. */
static const double CHEAP = 3e8;

qhi_status qhi_metric_new(qhi_context *context, qhi_model *model, qhi_metric *metric) {
    const qhi_counts *counts = model->detector.counts;
    *metric = (qhi_metric){.model = model};
    for (size_t first = 0; first < counts->length; first = qhi_counts_time_end(counts, first))
        metric->time_count++;
    QHI_NEW_ZEROS(context, metric->times, 3 * metric->time_count);
    metric->shots = metric->times + metric->time_count;
    metric->visible_shots = metric->shots + metric->time_count;
    for (size_t index = 0, t = 0; index < counts->length; index++) {
        t += index > 0 && counts->circuits[index].time != counts->circuits[index - 1].time;
        metric->times[t] = counts->circuits[index].time / model->time_unit;
        metric->shots[t] += counts->circuits[index].shots;
    }
    double size = (double)model->size, cells = (double)counts->length * (double)counts->outcomes;
    if (cells * size * size <= CHEAP && size <= 100 && model->inputs.rows <= 64)
        QHI_TRY(qhi_information_new(context, model, true, &metric->whole));
    QHI_TRY(qhi_information_new(context, model, false, &metric->noise));
    size_t most = qhi_max(metric->whole.size, metric->noise.size);
    QHI_NEW(context, metric->factor, most * (most + 1));
    metric->scales = metric->factor + most * most;
    return QHI_OK;
}

/* A unit of delay turns as far as H does in a unit of time. */
static void estimate_delay(const qhi_metric *metric, const double *parameters) {
    const qhi_model *model = metric->model;
    const qhi_term_list *terms = &model->evolution->terms;
    size_t delay = model->detector.delay, at = metric->in_use->parameters + delay;
    if (delay > 0)
        metric->in_use->matrix[at + metric->in_use->size * at] =
            model->shots * qhi_typical_information(terms, 0) *
            qhi_dot(terms->parameters, parameters, parameters);
}

qhi_status qhi_metric_refresh(qhi_context *context, qhi_metric *metric, const double *parameters, bool rough,
                              bool noise_moves) {
    metric->factorised = false;
    metric->in_use = metric->whole.size > 0 && !rough ? &metric->whole : noise_moves ? &metric->noise : NULL;
    if (!metric->in_use)
        return QHI_OK;
    QHI_TRY(qhi_information_start(context, metric->model, parameters, metric->in_use));
    estimate_delay(metric, parameters);
    return QHI_OK;
}

qhi_status qhi_metric_divide_h(qhi_context *context, qhi_metric *metric, double *vector) {
    const qhi_model *model = metric->model;
    const qhi_detector *detector = &model->detector;
    double last = detector->counts->circuits[model->end - 1].time / model->time_unit;
    qhi_exposure exposure = {0, metric->times, metric->visible_shots};
    for (size_t t = 0; t < metric->time_count && metric->times[t] <= last; t = ++exposure.count) {
        double visibility = (1 - detector->smoothing) * (1 - detector->noise[QHI_DEPOLARIZING]) *
                            exp(-detector->noise[QHI_DECAY] * metric->times[t]);
        metric->visible_shots[t] = metric->shots[t] * (visibility * visibility + 1e-6);
    }
    return model->evolution->precondition(context, model->evolution, &exposure, vector);
}

/* The ridges keep steps finite where the circuits leave something free. */
static qhi_status factorise(qhi_context *context, qhi_metric *metric, const bool *moving) {
    const qhi_information *information = metric->in_use;
    size_t n = information->size, terms = information->parameters,
           first = metric->times[0] == 0 && metric->time_count > 1;
    double h_ridge =
        1e-6 * metric->shots[first] * qhi_typical_information(&metric->model->evolution->terms, 0);
    for (size_t j = 0; j < n; j++) {
        double diagonal =
            information->matrix[j + n * j] + (j < terms ? h_ridge : 1e-6 * metric->shots[first]);
        metric->scales[j] = j < terms || moving[j - terms] ? 1 / sqrt(diagonal) : 0;
    }
    for (size_t j = 0; j < n; j++) {
        metric->factor[j + n * j] = 1 + 1e-9;
        for (size_t i = j + 1; i < n; i++)
            metric->factor[i + n * j] =
                information->matrix[i + n * j] * metric->scales[i] * metric->scales[j];
    }
    if (!qhi_cholesky(n, metric->factor))
        return QHI_FAIL(context, QHI_NOT_CONVERGED, "the Fisher information is not positive definite");
    memcpy(metric->factor_moving, moving, metric->model->noise_count * sizeof *moving);
    metric->factorised = true;
    return QHI_OK;
}

qhi_status qhi_metric_divide(qhi_context *context, qhi_metric *metric, const bool *moving, double *vector) {
    const qhi_model *model = metric->model;
    if (!qhi_metric_is_whole(metric))
        QHI_TRY(qhi_metric_divide_h(context, metric, vector));
    if (!metric->in_use) {
        memset(vector + model->size - model->noise_count, 0, model->noise_count * sizeof *vector);
        return QHI_OK;
    }
    if (!metric->factorised ||
        memcmp(moving, metric->factor_moving, model->noise_count * sizeof *moving) != 0)
        QHI_TRY(factorise(context, metric, moving));
    size_t n = metric->in_use->size;
    double *tail = vector + model->size - n;
    for (size_t k = 0; k < n; k++)
        tail[k] *= metric->scales[k];
    qhi_cholesky_solve(n, metric->factor, tail);
    for (size_t k = 0; k < n; k++)
        tail[k] *= metric->scales[k];
    return QHI_OK;
}
