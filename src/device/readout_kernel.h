/* From ideal probabilities to what is read. What is linear acts on whole rows, and a parameter's own
   derivative is added as a row too, since a vector is slow to load after a part of it was stored. */
#ifndef QHI_DEVICE_READOUT_KERNEL_H
#define QHI_DEVICE_READOUT_KERNEL_H

#include "device/device.h"

/* Mixes the states of `count` queued circuits from `first` on. The queue's `times` are their durations, which
   all have the derivatives in the row `slopes`. Here and below, only the first `columns` need be right. */
void qhi_depolarize(bool avx2, const qhi_device *device, const qhi_queue *queue, size_t first, size_t count,
                    const double *slopes, size_t columns);

/* Misreads all the queue's circuits, and sums over the unread sites, which closes up their rows. */
void qhi_misread(bool avx2, const qhi_device *device, const qhi_queue *queue, size_t unread, size_t columns);

/* Writes a row for each channel of a signal, for each circuit in turn. */
void qhi_respond(bool avx2, const qhi_device *device, const qhi_predictions *read, double *channels);

#endif
