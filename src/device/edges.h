/* Which entries of the state a device needs, and how each source couples them. */
#ifndef QHI_DEVICE_EDGES_H
#define QHI_DEVICE_EDGES_H

#include "device/generator.h"

/* Fills in all of the generator but its patterns. */
qhi_status qhi_find_edges(qhi_context *context, const qhi_device *device, qhi_generator *generator);

#endif
