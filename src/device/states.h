/* The two ends of a circuit in the general engine: the kept entries of a probe, and their probabilities. */
#ifndef QHI_DEVICE_STATES_H
#define QHI_DEVICE_STATES_H

#include "device/evolve_kernel.h"
#include "device/measure_kernel.h"

/* One worker's means to do so. */
typedef struct {
    const qhi_device *device;
    const qhi_generator *generator;
    qhi_matrix factor; /* of a probe that is no product */
    double *work;
    const double *effects; /* a user's own, as density matrices */
} qhi_ends;

/* `other` is another worker's, with which this one shares what it can, or NULL. */
qhi_status qhi_ends_new(qhi_context *context, const qhi_device *device, const qhi_generator *generator,
                        const qhi_ends *other, qhi_ends *ends);

/* One density matrix, or a ket for each of the device's layers. */
void qhi_prepare_states(const qhi_ends *ends, uint64_t probe, qhi_batch states);

/* `states` is the first of the task's batches, which lie one after another. */
void qhi_measure_states(const qhi_ends *ends, qhi_batch states, const qhi_measurement *task);

#endif
