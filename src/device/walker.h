/* One worker's way down the experiment's tree of stops: prepare the probe, apply each step, measure the
   setting. Sequences that begin alike share that work, and a time scan is one chain. */
#ifndef QHI_DEVICE_WALKER_H
#define QHI_DEVICE_WALKER_H

#include "device/states.h"
#include "device/stepper.h"

/* A stepper with the states that it has reached. */
typedef struct {
    qhi_stepper stepper;
    double *slots;
    double *reached; /* by slot: the length to which it has carried its chain, or infinity for none */
    double *carried; /* by slot: the derivatives of that length, which the chain holds already */
    size_t most_even_steps;
    double *evenly; /* the states at so many */
} qhi_track;

typedef struct {
    qhi_ends ends;
    bool has_lanes;
    qhi_track plain, in_lanes;
    double *out_of_lanes; /* the states of each lane in turn, as plain rows */
} qhi_walker;

/* Some circuits of one part, by their places in the walk's order, in one branch. */
typedef struct {
    size_t part, first, end, branch;
    double last;  /* the reach in use */
    double *sums; /* to which each circuit in turn adds its probabilities; if NULL they are queued */
} qhi_passage;

/* Whether subtrees that can run side by side will. */
bool qhi_takes_lanes(const qhi_device *device, const qhi_generator *generator);

/* `other` is another worker's, with which this one shares what it can, or NULL. */
qhi_status qhi_walker_new(qhi_context *context, const qhi_device *device, const qhi_generator *generator,
                          size_t worker, const qhi_walker *other, qhi_walker *walker);

/* Before the passages of one evaluation. It may yield to the context, unless that is NULL. */
void qhi_walker_start(qhi_walker *walker, const qhi_context *context);

void qhi_walk(qhi_walker *walker, const qhi_passage *passage);

/* After them: adds the multiplications that they would take as plain rows, or fails if a step did. */
qhi_status qhi_walker_finish(qhi_context *context, const qhi_walker *walker, double *work);

#endif
