/* The two ends of a circuit in the general engine: the kept entries of a probe, and their probabilities. */
#ifndef QHI_DEVICE_STATES_H
#define QHI_DEVICE_STATES_H

#include "device/evolve_kernel.h"

/* One worker's means to do so. */
typedef struct {
    const qhi_device *device;
    const qhi_generator *generator;
    qhi_matrix factor;     /* of a probe that is no product */
    double *whole, *work;  /* a state with all its entries, and room to measure it */
    const double *effects; /* a user's own, as density matrices */
} qhi_ends;

/* `other` is another worker's, with which this one shares what it can, or NULL. */
qhi_status qhi_ends_new(qhi_context *context, const qhi_device *device, const qhi_generator *generator,
                        const qhi_ends *other, qhi_ends *ends);

/* One density matrix, or a ket for each of the device's layers. */
void qhi_prepare_states(const qhi_ends *ends, uint64_t probe, qhi_batch states);

/* Adds `share` times the setting's probabilities to rows of the device's width. */
void qhi_measure_states(const qhi_ends *ends, uint64_t setting, qhi_batch states, double share, double *rows);

#endif
