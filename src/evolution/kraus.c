/* A channel takes each ket to one branch for each Kraus operator, whatever the time. */
#include "evolution/evolution.h"

#include <string.h>

typedef struct {
    qhi_evolution base;
    qhi_matrix stacked;
} kraus;

static qhi_status set(qhi_context *context, qhi_evolution *self, const double *parameters) {
    (void)context, (void)self, (void)parameters;
    return QHI_OK;
}

static qhi_status forward(qhi_context *context, qhi_evolution *self, double time, qhi_matrix in,
                          qhi_matrix out) {
    (void)context, (void)time;
    qhi_matrix stacked = ((kraus *)self)->stacked;
    qhi_multiply(QHI_PLAIN, stacked, QHI_PLAIN, in, (qhi_matrix){stacked.rows, in.cols, out.data});
    return QHI_OK;
}

qhi_status qhi_kraus_evolution(qhi_context *context, size_t count, const qhi_matrix *operators,
                               qhi_evolution **evolution) {
    size_t d = operators[0].rows;
    kraus *self;
    QHI_NEW(context, self, 1);
    self->base = (qhi_evolution){.terms.dimension = d, .branches = count, .set = set, .forward = forward};
    QHI_TRY(qhi_matrix_new(context, count * d, d, &self->stacked));
    for (size_t k = 0; k < count; k++)
        for (size_t j = 0; j < d; j++)
            memcpy(self->stacked.data + d * (k + count * j), operators[k].data + d * j,
                   d * sizeof(qhi_complex));
    *evolution = &self->base;
    return QHI_OK;
}
