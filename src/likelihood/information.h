/* The Fisher information, summed in steps, and the covariance that follows from it. */
#ifndef QHI_LIKELIHOOD_INFORMATION_H
#define QHI_LIKELIHOOD_INFORMATION_H

#include "likelihood/model.h"

/* Every term of six qubits. */
enum { QHI_MAX_ERROR_PARAMETERS = 4096 };

typedef struct {
    size_t parameters; /* of H: all, or 0 for the information on the noise alone */
    size_t size;
    double *matrix;            /* its lower triangle */
    size_t next;               /* the first circuit not yet summed */
    bool loaded;               /* whether that circuit is in the model's batch */
    size_t differentiated;     /* the parameters whose tangents that batch has */
    size_t capacity, quartets; /* the probes of a batch, and the quartets of a step */
    qhi_matrix tangents;
    qhi_lanes *jacobian;
} qhi_information;

/* Fails with QHI_TOO_LARGE past QHI_MAX_ERROR_PARAMETERS or 8 GiB. */
qhi_status qhi_check_information_size(qhi_context *context, const qhi_model *model);
qhi_status qhi_information_new(qhi_context *context, const qhi_model *model, bool with_h,
                               qhi_information *information);

/* Nothing else may use the model from here until `next` reaches its end. */
qhi_status qhi_information_start(qhi_context *context, qhi_model *model, const double *parameters,
                                 qhi_information *information);
qhi_status qhi_information_step(qhi_context *context, qhi_model *model, qhi_information *information);

/* The inverse, as a whole matrix, over the parameters of H and the noise parameters that are not held, whose
   rows are zero. A parameter that the circuits leave free is marked in `undetermined`. Noise parameters that
   only trade among themselves leave the block of H untouched. */
qhi_status qhi_covariance(qhi_context *context, const qhi_information *information, const bool *held,
                          double *covariance, bool *undetermined);

/* From the covariance of every term of h: one sigma of its lowest level, then of each spacing of its levels.
 */
qhi_status qhi_level_errors(qhi_context *context, qhi_matrix h, qhi_matrix covariance, double *errors);

#endif
