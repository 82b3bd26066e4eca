/* Whether the bits of the shots are in the order of the labels. */
#ifndef QHI_CHIP_BIT_ORDER_H
#define QHI_CHIP_BIT_ORDER_H

#include "chip/problem.h"

/* At the earliest time, a qubit that is read along its probe's axis still shows the probe's sign. This is by
   how many sigmas the bits agree with those signs, as they stand or read from the other end. */
double qhi_chip_probe_agreement(const qhi_chip_problem *problem, bool reversed);

#endif
