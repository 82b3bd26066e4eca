#include "likelihood/information.h"

#include "linalg/real.h"

#include <string.h>

enum { TANGENT_AMPLITUDES = 1 << 20, JACOBIAN_ENTRIES = 1 << 21 };

qhi_status qhi_check_information_size(qhi_context *context, const qhi_model *model) {
    size_t parameters = model->evolution->terms.parameters;
    double per_parameter =
        64 * (double)(model->inputs.rows * model->detector.layers) + 32 * (double)model->detector.outcomes;
    if (parameters > QHI_MAX_ERROR_PARAMETERS || per_parameter * (double)model->size > 0x1p33)
        return QHI_FAIL(context, QHI_TOO_LARGE,
                        "the errors of %zu terms in dimension %zu are past the limit of %d terms and 8 GiB; "
                        "a bootstrap has no such limit",
                        parameters, model->inputs.rows, QHI_MAX_ERROR_PARAMETERS);
    return QHI_OK;
}

/* The padding keeps the columns from all falling on one cache set. */
static size_t column_stride(const qhi_model *model, const qhi_information *information) {
    return information->simd_batches * model->detector.outcomes + 2;
}

qhi_status qhi_information_new(qhi_context *context, const qhi_model *model, bool with_h,
                               qhi_information *information) {
    size_t parameters = with_h ? model->evolution->terms.parameters : 0,
           size = parameters + model->noise_count;
    size_t d = model->inputs.rows, layers = model->detector.layers;
    const qhi_counts *counts = model->detector.counts;
    *information = (qhi_information){.parameters = parameters, .size = size, .capacity = model->capacity};
    if (with_h) {
        QHI_TRY(qhi_check_information_size(context, model));
        QHI_TRY(model->evolution->reserve_tangents(context, model->evolution));
        information->capacity =
            qhi_min(model->capacity, qhi_max(QHI_LANES, TANGENT_AMPLITUDES / (d * layers * parameters)));
        information->tangents.rows = d * parameters;
        QHI_NEW(context, information->tangents.data, d * parameters * layers * information->capacity);
    }
    QHI_NEW(context, information->matrix, size * size);
    if (with_h && qhi_pooling_pays(model))
        return qhi_pool_new(context, model, information->capacity, &information->pool);
    information->simd_batches = qhi_min(counts->length / QHI_LANES,
                                        JACOBIAN_ENTRIES / (QHI_LANES * model->detector.outcomes * size)) +
                                1;
    QHI_NEW(context, information->jacobian, column_stride(model, information) * size);
    return QHI_OK;
}

qhi_status qhi_information_start(qhi_context *context, qhi_model *model, const double *parameters,
                                 qhi_information *information) {
    memset(information->matrix, 0, information->size * information->size * sizeof(double));
    information->next = 0;
    information->loaded = false;
    return qhi_model_set(context, model, parameters);
}

typedef struct {
    const qhi_model *model;
    const qhi_information *information;
} jacobian_job;

static void fill_rows(void *shared, qhi_simd_batch *simd_batch, size_t task, size_t worker) {
    (void)task, (void)worker;
    const qhi_model *model = ((jacobian_job *)shared)->model;
    const qhi_information *information = ((jacobian_job *)shared)->information;
    size_t row = (simd_batch->first - information->next) / QHI_LANES * model->detector.outcomes;
    qhi_jacobian(model->avx2, &model->detector, simd_batch, information->tangents, information->parameters,
                 information->jacobian + row, column_stride(model, information));
}

qhi_status qhi_information_step(qhi_context *context, qhi_model *model, qhi_information *information) {
    if (!information->loaded) {
        QHI_TRY(qhi_model_load(context, model, information->next, information->capacity));
        information->tangents.cols = model->inputs.cols;
        information->loaded = true;
        if (information->parameters > 0)
            QHI_TRY(
                model->evolution->tangents(context, model->evolution, model->inputs, information->tangents));
    }
    if (!information->jacobian) {
        qhi_pool_batch(context, model, &information->pool, information->tangents, information->matrix);
        information->next = qhi_batch_end(model);
        information->loaded = false;
        return QHI_OK;
    }
    size_t first = information->next,
           end = qhi_min(qhi_batch_end(model), first + QHI_LANES * information->simd_batches);
    size_t simd_batches = (end - first + QHI_LANES - 1) / QHI_LANES;
    qhi_model_visit(context, model, first, end, false, fill_rows, &(jacobian_job){model, information});
    qhi_add_gram(simd_batches * QHI_LANES * model->detector.outcomes, information->size,
                 (const double *)information->jacobian, QHI_LANES * column_stride(model, information),
                 information->matrix);
    information->next = end;
    information->loaded = end < qhi_batch_end(model);
    return QHI_OK;
}
