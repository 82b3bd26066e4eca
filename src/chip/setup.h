/* Lists the circuits of a local fit, and orders its parameters so that the normal equations are banded. */
#ifndef QHI_CHIP_SETUP_H
#define QHI_CHIP_SETUP_H

#include "chip/problem.h"

/* The model's terms and the sites must be set. Times are divided by `unit`. */
qhi_status qhi_chip_problem_init(qhi_context *context, qhi_chip_problem *problem, qhi_chip_counts *counts,
                                 double unit);

#endif
