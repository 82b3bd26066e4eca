/* exp(t L) on a cone, by steps of its Taylor series. The slope s of the coefficients c by a parameter obeys
   ds/dt = L s + L' c, so all the slopes ride along in the same steps. */
#ifndef QHI_CHIP_CONE_KERNEL_H
#define QHI_CHIP_CONE_KERNEL_H

#include "chip/cone.h"

/* `start` goes to time 0, and `advance` on by this time. */
void qhi_cone_start(qhi_cone *cone);
void qhi_cone_advance(qhi_cone *cone, double time);

/* Evolves from time 0 to the request's, and sets each word's exposure: the integral of its coefficient's
 * size. */
void qhi_cone_expose(qhi_cone *cone);

/* The Taylor steps that a time takes. */
double qhi_cone_steps(const qhi_cone *cone, double time);

/* The time derivative of a list of coefficients. */
void qhi_cone_apply(const qhi_cone *cone, const double *coefficients, double *derivative);

/* The same evolution with the slopes beside it. False if they are past the limits. */
bool qhi_cone_start_slopes(qhi_cone *cone);
void qhi_cone_advance_slopes(bool avx2, qhi_cone *cone, double time);

#endif
