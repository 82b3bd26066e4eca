/* A fast path for the likelihood of plain counts under one constant H, whose gradient costs about as much as
   its loss however many terms there are. Beside the plain noise it takes a delay and the flips of product
   probes, if H is dense. It has no Jacobian at each step, so its solver is L-BFGS. */
#ifndef QHI_LIKELIHOOD_ADJOINT_H
#define QHI_LIKELIHOOD_ADJOINT_H

#include "likelihood/likelihood.h"
#include "likelihood/metric.h"
#include "solver/lbfgs.h"

typedef struct {
    qhi_likelihood base;
    qhi_model model;
    qhi_metric metric;
    qhi_preconditioner preconditioner;
    qhi_information information; /* for the errors; size 0 until they are asked for */
    /* For each of the model's noise: its parameter, or 0; and its place among the free ones, or SIZE_MAX. */
    size_t noise[QHI_MAX_NOISE], places[QHI_MAX_NOISE];
    double *parameters, *gradient; /* in the model's order */
    double information_accuracy;   /* of an amplitude */
} qhi_adjoint;

/* Once its model, its `noise`, and its base's table and free parameters are in place. The terms of H are the
   first parameters, and are all free. Their information by the delay is left at 0. */
qhi_status qhi_adjoint_finish(qhi_context *context, qhi_adjoint *adjoint);

#endif
