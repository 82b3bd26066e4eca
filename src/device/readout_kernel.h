/* From ideal probabilities to what is read. What is linear acts on whole rows, and a parameter's own
   derivative is added as a row too, since a vector is slow to load after a part of it was stored. */
#ifndef QHI_DEVICE_READOUT_KERNEL_H
#define QHI_DEVICE_READOUT_KERNEL_H

#include "device/device.h"

/* The chance that a state survives for a duration, as a row of the device's whole width. */
void qhi_set_visibility(bool avx2, const qhi_device *device, qhi_time duration, double *row);

/* In the workspace's rows: depolarizes, misreads, sums over the unread sites, which leaves `outcomes` rows,
   and turns those into the channels of a signal if there is one. Only the first `columns` need be right. */
void qhi_read_rows(bool avx2, const qhi_device *device, size_t unread, size_t outcomes, size_t columns,
                   const qhi_workspace *space);

#endif
