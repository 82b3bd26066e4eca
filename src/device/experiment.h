/* What was done: circuits, each a probe, a sequence of a program and a setting. It holds no counts. */
#ifndef QHI_DEVICE_EXPERIMENT_H
#define QHI_DEVICE_EXPERIMENT_H

#include "device/program.h"
#include "experiment/plan.h"

/* A place in the walk of the circuits: the state of one probe after one sequence. Stops are listed with each
   before those that continue it, so the circuits under a stop lie together in the walk's order. */
typedef struct {
    uint32_t sequence, parent;
    uint32_t end;   /* the first stop that is not under this one */
    uint32_t first; /* of its own circuits in that order, which end where the next stop's begin */
    uint32_t slot;  /* where its state is kept: that of its parent, if it is the only child */
    /* Siblings whose last steps differ only in length form a chain, in which each goes on from the last. */
    bool is_chained, continues;
    /* If above 0: so many subtrees begin here that can run side by side, each of `lane_stops` stops. */
    uint8_t lanes;
    uint32_t lane_stops;
    /* How many stops follow it in its chain at even steps of a constant H. Like it, each has nothing under
       it, and the same settings, all with shots and of one reach. */
    uint32_t evenly_after;
    double least_reach; /* of the circuits under it */
} qhi_stop;

typedef uint32_t qhi_lane_hamiltonians[QHI_LANES];

typedef struct {
    const qhi_program *program;
    const qhi_probes *probes;
    const qhi_measure *measure;
    size_t length;
    const qhi_circuit
        *circuits; /* the time of each is its reach, by which the stages of a fit take them in */
    const uint32_t *sequences;
    /* If outcomes are a digit a site: how many digits each site has, from the last. A higher level reads as
       the highest digit. */
    size_t read_sites, digits[QHI_MAX_QUBITS];
    size_t outcomes;      /* before the sites that a setting does not read are summed over */
    size_t most_outcomes; /* after that, of any circuit */
    /* The walk, once qhi_plan_walk has been called. A last stop marks its end. */
    size_t stop_count, slot_count;
    qhi_stop *stops;
    uint32_t *order;
    bool has_lanes;
    qhi_lane_hamiltonians *in_lanes; /* by Hamiltonian of a first lane */
} qhi_experiment;

qhi_status qhi_plan_walk(qhi_context *context, qhi_experiment *experiment);

size_t qhi_circuit_outcomes(const qhi_experiment *experiment, uint64_t setting);

/* Of the maximally mixed state, where outcomes are not digits; and otherwise the same for all. */
static inline double qhi_uniform_share(const qhi_experiment *experiment, uint64_t setting, size_t outcomes,
                                       size_t outcome) {
    return experiment->measure->cube ? 1 / (double)outcomes
                                     : qhi_uniform_probability(experiment->measure, setting, outcome);
}

#endif
