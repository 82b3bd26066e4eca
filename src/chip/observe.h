/* Evolves each observable once, through all the times, on as many threads as repay it. */
#ifndef QHI_CHIP_OBSERVE_H
#define QHI_CHIP_OBSERVE_H

#include "chip/problem.h"

/* Sets the `ideal` of the active rows, from the problem's values. */
qhi_status qhi_chip_predict(qhi_context *context, qhi_chip_problem *problem, double cut,
                            qhi_cone_sizes *sizes);

/* Only tries whether one observable stays within the limits at this cut. */
qhi_status qhi_chip_try_cut(qhi_context *context, const qhi_chip_problem *problem, size_t observable,
                            double cut, qhi_cone_sizes *sizes);

/* The slopes of those, for each site and each observable on it: row by row, over the circuits that read it.
 */
qhi_status qhi_chip_differentiate(qhi_context *context, const qhi_chip_problem *problem,
                                  const qhi_cone_request *request, qhi_slopes *slopes, qhi_cone_sizes *sizes);

/* For terms that the model lacks, each with the next parameter after H's: how many sigmas the residuals of
   its qubits lean towards it. Other parameters are not refitted, so this only finds those worth trying. */
qhi_status qhi_chip_screen(qhi_context *context, const qhi_chip_problem *problem,
                           const qhi_chip_term *candidates, size_t count, const qhi_cone_request *request,
                           double *sigmas);

#endif
