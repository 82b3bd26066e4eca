/* The Fisher information of probes that are each read in many settings. A probe's outcomes depend on H only
   through its evolved ket, which has 2d real parts. So the information on those parts is summed first, and
   the tangents take it to the terms once a probe, not once an outcome. */
#ifndef QHI_LIKELIHOOD_POOLING_H
#define QHI_LIKELIHOOD_POOLING_H

#include "likelihood/model.h"

typedef struct {
    size_t parts, width;         /* 2d, and with the noise */
    size_t simd_batches, stride; /* that wait in a worker's columns, and how far apart those lie */
    qhi_complex *units;          /* the ket's derivatives by its parts */
    qhi_lanes *columns;
    double *grams; /* for each probe */
    double *tangents, *weighted, *product;
} qhi_pool;

/* Whether it takes fewer operations than summing outcome by outcome. */
bool qhi_pooling_pays(const qhi_model *model);

qhi_status qhi_pool_new(qhi_context *context, const qhi_model *model, size_t probes, qhi_pool *pool);

/* Adds the model's batch to the lower triangle of the information on H and the noise. */
void qhi_pool_batch(const qhi_context *context, const qhi_model *model, const qhi_pool *pool,
                    qhi_matrix tangents, double *information);

#endif
