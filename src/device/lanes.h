/* Which parts of a walk can run side by side in the lanes of a vector: those that differ only in the
   coefficients of their Hamiltonians, as the rows of a sweep over an amplitude or a frequency do. */
#ifndef QHI_DEVICE_LANES_H
#define QHI_DEVICE_LANES_H

#include "device/experiment.h"

/* Once the stops are linked. Sets their `lanes` and `lane_stops`, and the experiment's `in_lanes`. */
qhi_status qhi_plan_lanes(qhi_context *context, qhi_experiment *experiment);

#endif
