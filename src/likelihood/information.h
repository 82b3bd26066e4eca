/* The Fisher information, summed in steps. */
#ifndef QHI_LIKELIHOOD_INFORMATION_H
#define QHI_LIKELIHOOD_INFORMATION_H

#include "likelihood/pooling.h"

/* Every term of six qubits. */
enum { QHI_MAX_ERROR_PARAMETERS = 4096 };

typedef struct {
    size_t parameters; /* of H: all, or 0 for the information on the noise alone */
    size_t size;
    double *matrix;                /* its lower triangle */
    size_t next;                   /* the first circuit not yet summed */
    bool loaded;                   /* whether that circuit is in the model's batch */
    size_t capacity, simd_batches; /* the probes of a batch, and the SIMD batches of a step */
    qhi_matrix tangents;
    qhi_lanes *jacobian; /* NULL where the pool takes its place */
    qhi_pool pool;
} qhi_information;

/* Fails with QHI_TOO_LARGE past QHI_MAX_ERROR_PARAMETERS or 8 GiB. */
qhi_status qhi_check_information_size(qhi_context *context, const qhi_model *model);
qhi_status qhi_information_new(qhi_context *context, const qhi_model *model, bool with_h,
                               qhi_information *information);

/* Nothing else may use the model from here until `next` reaches its end. */
qhi_status qhi_information_start(qhi_context *context, qhi_model *model, const double *parameters,
                                 qhi_information *information);
qhi_status qhi_information_step(qhi_context *context, qhi_model *model, qhi_information *information);

#endif
