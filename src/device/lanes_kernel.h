/* Evolution with four states side by side, each under its own coefficients. Here a row has a whole vector for
   its value and for each derivative, so no lane is wasted on a narrow row, and four states share the reading
   of the matrix's pattern. The kernels of evolve_kernel.h are their plain twins. */
#ifndef QHI_DEVICE_LANES_KERNEL_H
#define QHI_DEVICE_LANES_KERNEL_H

#include "device/evolve_kernel.h"

extern const qhi_kernels QHI_LANE_KERNELS;

/* Some plain rows of `width` doubles, and the same in lanes, with `columns` vectors each. The plain ones of
   one lane lie `apart` from those of the next, which may be 0. */
typedef struct {
    size_t rows, width, columns, apart;
} qhi_lane_layout;

void qhi_to_lanes(bool avx2, const qhi_lane_layout *layout, const double *plain, double *in_lanes);
void qhi_from_lanes(bool avx2, const qhi_lane_layout *layout, const double *in_lanes, double *plain);

#endif
