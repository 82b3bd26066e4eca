/* From a state to the ideal probabilities of a setting. States are rows of the engine's width, and the
   probabilities are added to rows of the device's whole width. */
#ifndef QHI_DEVICE_MEASURE_KERNEL_H
#define QHI_DEVICE_MEASURE_KERNEL_H

#include "device/device.h"

/* The amplitudes of some basis states, whose rows lie `stride` apart. */
typedef struct {
    size_t count, stride;
    const uint32_t *states; /* NULL for all, in order */
    double *re, *im;
} qhi_ket;

/* Whether a setting reads the basis states as they are. */
bool qhi_reads_directly(const qhi_device *device, uint64_t setting);

/* Adds `share` times the row `weight` times the probabilities. Unless the setting reads directly, the ket
   must have all its amplitudes, and is destroyed. `work` has room for two rows. */
void qhi_measure_ket(bool avx2, const qhi_device *device, uint64_t setting, qhi_ket ket, double share,
                     const double *weight, double *work, double *rows);

/* A density matrix is held as the real M = Re + Im, with entry (i, j) in row i d + j. This takes all d^2
   rows, and a cube setting. `work` has room for 3 / 4 of them. */
void qhi_measure_density(bool avx2, const qhi_device *device, uint64_t setting, const double *state,
                         double share, double *work, double *rows);

/* row += factor other, over `width` columns. */
void qhi_add_row(bool avx2, size_t width, double factor, const double *other, double *row);

#endif
