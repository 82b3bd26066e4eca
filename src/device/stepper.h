/* Applies the steps of a program to states, for one worker and in one branch at a time. A step that keeps
   coming back gets a propagator, once that costs less than going on without one. */
#ifndef QHI_DEVICE_STEPPER_H
#define QHI_DEVICE_STEPPER_H

#include "device/evolve_kernel.h"

/* An evolution between two times since its step began, or else one pass through a body. */
typedef struct {
    uint32_t hamiltonian, body;
    double from, to;
} qhi_interval;

typedef struct {
    qhi_interval interval;
    double uses, cost; /* the states that it has evolved, and the multiplications for one */
    size_t last_use;
    bool is_built, is_busy;
    double *propagator;
} qhi_cached;

enum { QHI_MOST_CACHED = 16 };

typedef enum { QHI_STEPPED, QHI_NOT_FINITE, QHI_TOO_MANY_TURNS } qhi_stepping;

typedef struct {
    const qhi_device *device;
    const qhi_generator *generator;
    const qhi_context *context; /* where it may yield; NULL beside other threads */
    const qhi_kernels *kernels;
    size_t worker, lanes, width; /* of a row of its states */
    qhi_values values;
    qhi_stepping state; /* once it has failed, steps do nothing */
    double work, next_yield;
    qhi_rates *rates; /* by form */
    uint32_t *loaded; /* the constant Hamiltonian that each holds, or 0 */
    size_t cache_size, clock;
    qhi_cached cache[QHI_MOST_CACHED];
    qhi_registers registers[QHI_LANES];
    qhi_series series;
    double damping; /* a bound on the norm of the dissipators */
    double *sources,
        *coefficients; /* the rows that rates are set from, and those of the operators among them */
    double *plain;     /* in lanes: room for the same as plain rows */
    qhi_time duration; /* of the step in hand */
    double *at_ends;
    double *scratch, *powers; /* room for two of the largest batches, and for a propagator */
} qhi_stepper;

/* `most_states` is the largest batch that it will be given. In lanes, it takes the steps of the first lane,
   and each Hamiltonian stands for itself and its partners. */
qhi_status qhi_stepper_new(qhi_context *context, const qhi_device *device, const qhi_generator *generator,
                           size_t most_states, size_t worker, bool in_lanes, qhi_stepper *stepper);

/* Of a row of a state. */
static inline size_t qhi_state_width(const qhi_device *device, bool in_lanes) {
    return in_lanes ? QHI_LANES * (1 + device->engine_columns) : device->engine_width;
}

/* Forgets all propagators. */
void qhi_stepper_enter(qhi_stepper *stepper, size_t branch);

/* Of a sequence's last step: its repeats, or its duration, whose row stays in the stepper. */
double qhi_step_length(qhi_stepper *stepper, const qhi_sequence *sequence);

/* Takes the states through that step, from one length to another. */
void qhi_advance(qhi_stepper *stepper, const qhi_sequence *sequence, double from, double to,
                 qhi_batch states);

/* Takes the states through a constant step some times, and keeps them after each, one batch after another.
   False, with nothing done, unless a propagator is the quickest way. */
bool qhi_advance_evenly(qhi_stepper *stepper, qhi_interval step, size_t times, qhi_batch states,
                        double *each);

/* Once they have reached its length: adds the derivatives that come through its duration. */
void qhi_finish_step(qhi_stepper *stepper, const qhi_sequence *sequence, qhi_batch states);

/* The same for states that go on to a later length. Under a constant H those derivatives evolve as they
   should, so only the change from the row `carried` is added. False, with nothing done, if H is shaped. */
bool qhi_carry_step(qhi_stepper *stepper, const qhi_sequence *sequence, double *carried, qhi_batch states);

/* The failure that a stepper's state stands for. */
qhi_status qhi_stepping_status(qhi_context *context, const qhi_stepper *stepper);

#endif
