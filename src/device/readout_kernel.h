/* From ideal probabilities to what is read. What is linear acts on whole rows, and only a parameter's own
   derivative needs a step of its own. */
#ifndef QHI_DEVICE_READOUT_KERNEL_H
#define QHI_DEVICE_READOUT_KERNEL_H

#include "device/device.h"

/* In the workspace's rows: depolarizes, misreads, sums over the unread sites, which leaves `outcomes` rows,
   and turns those into the channels of a signal if there is one. */
void qhi_read_rows(bool avx2, const qhi_device *device, size_t unread, size_t outcomes,
                   const qhi_workspace *space);

#endif
