/* From a state to the ideal probabilities of a setting. States are rows of the engine's width, and the
   probabilities are added to rows of the device's whole width. */
#ifndef QHI_DEVICE_MEASURE_KERNEL_H
#define QHI_DEVICE_MEASURE_KERNEL_H

#include "device/device.h"

/* One setting, on each of `count` states. Each adds `share` times its probabilities to the rows of a circuit,
   and those lie `apart`. */
typedef struct {
    uint64_t setting;
    double share;
    size_t count, apart;
    double *rows;
} qhi_measurement;

/* The rows of the entries that some states keep lie `stride` apart, and the states lie `apart`. A ket has its
   real parts and then its imaginary parts. A density matrix is held as the real M = Re + Im, in which entry
   (i, j) is the number i d + j. */
typedef struct {
    size_t size, stride, apart;
    const uint32_t *kept; /* NULL for all, in order */
    const double *rows;
} qhi_states;

/* Each probability is also multiplied by the row `weight`. `work` has room for a whole ket and two rows. */
void qhi_measure_kets(bool avx2, const qhi_device *device, const qhi_measurement *task,
                      const qhi_states *kets, const double *weight, double *work);

/* For a cube setting. `work` has room for two whole matrices, and in the first it has zeros for the entries
   that are not kept. */
void qhi_measure_densities(bool avx2, const qhi_device *device, const qhi_measurement *task,
                           const qhi_states *states, double *work);

/* For a user's own setting, whose effects are held as the states are. */
void qhi_measure_by_effects(bool avx2, const qhi_device *device, const qhi_measurement *task,
                            const qhi_states *states, const double *effects);

#endif
