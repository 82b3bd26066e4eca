/* A device runs an experiment under a model specification. It gives each circuit's probabilities, with their
   derivatives by the free parameters. */
#ifndef QHI_DEVICE_DEVICE_H
#define QHI_DEVICE_DEVICE_H

#include "device/experiment.h"
#include "device/flips.h"
#include "device/specification.h"

/* The fit's table of parameters, from 1. A coordinate x stands for the value origin + scale x. */
typedef struct {
    size_t size;
    const double *origins, *scales;
    const bool *is_free;
} qhi_parameter_table;

/* Of some circuits whose settings read the same sites. Each in turn has a row of the device's width for each
   outcome, or each channel of a signal. */
typedef struct {
    size_t part, worker, count, outcomes;
    const uint32_t *indices;
    double *rows;
} qhi_predictions;

/* Circuits are visited in parts. Which part has a circuit does not depend on the threads, and a worker does
   one part at a time. */
typedef struct qhi_visitor qhi_visitor;

struct qhi_visitor {
    void (*circuits)(qhi_visitor *self, const qhi_predictions *predictions); /* it may change their rows */
    void (*end_part)(qhi_visitor *self, size_t part, size_t worker);         /* may be NULL */
    bool skips_slopes;                                                       /* it reads column 0 alone */
};

typedef struct qhi_engine qhi_engine;

/* What carries the probes through the steps, and measures them. */
struct qhi_engine {
    /* Queues each circuit whose reach is at most `last`: see readout.h. */
    qhi_status (*walk)(qhi_context *context, qhi_engine *self, double last);
};

/* Which rest of a duration a row holds. Many circuits have the same few. */
typedef struct {
    const qhi_formula *formula;
    size_t visit, branch;
} qhi_known_duration;

/* The ideal probabilities of some circuits, in the order in which they were read. */
typedef struct {
    size_t count;
    uint32_t *indices;
    double *probabilities;
} qhi_record;

/* Circuits that wait to be read, with their ideal probabilities. */
typedef struct {
    size_t count;
    uint64_t setting; /* of the latest */
    uint32_t *indices;
    double *rows, *spare, *times, *survivals;
    double *mixed;              /* the probabilities of the fully mixed state */
    qhi_record *record;         /* which it adds to, or NULL */
    const qhi_context *context; /* to which it may yield, or NULL */
} qhi_queue;

/* A worker's scratch. Those of two workers share no cache line. */
typedef struct {
    _Alignas(64) qhi_queue queue;
    qhi_known_duration *known;
    double *durations;
    qhi_registers registers;
} qhi_workspace;

typedef struct {
    bool avx2;
    qhi_experiment *experiment;
    qhi_specification specification;
    qhi_parameter_table table;
    qhi_parameter *parameters;
    /* The free parameters that act before the readout have the first columns. */
    size_t engine_columns, columns, engine_width, width;
    size_t branches, parts, workers;
    size_t visits, known_durations, queue_capacity;
    qhi_visitor *visitor; /* these two are of the visit in hand */
    const double *x;
    bool has_moved;    /* a parameter that acts before the readout, since the visit before */
    size_t state_size; /* the real numbers that the engine keeps of a state */
    double work;       /* the multiplications that it took to evolve them, in the last walk */
    qhi_pulse pulses[QHI_MAX_QUBITS][QHI_PULSES];
    /* On kets a probe is a mixture of layers, each with a row for its weight. */
    qhi_flips flips;
    size_t most_layers, layers, patterns[QHI_MAX_FLIP_PATTERNS];
    double *layer_weights;
    const double *value_unit; /* a row with 1 in column 0 */
    uint32_t *outcome_of;     /* each basis state, before it is misread; NULL if that is its own index */
    qhi_engine *engine;
    qhi_workspace *workspaces;
} qhi_device;

/* The experiment's walk must have been planned, unless the specification has words. */
qhi_status qhi_device_new(qhi_context *context, qhi_experiment *experiment,
                          const qhi_specification *specification, qhi_parameter_table table,
                          qhi_device *device);

/* Visits the circuits that have shots, up to the reach `last`. x has a coordinate for each parameter. */
qhi_status qhi_device_visit(qhi_context *context, qhi_device *device, const double *x, double last,
                            qhi_visitor *visitor);

/* For the engines. */

static inline bool qhi_is_wanted(const qhi_circuit *circuit, double last) {
    return circuit->shots > 0 && circuit->time <= last;
}

double qhi_branch_weight(const qhi_device *device, size_t branch);

static inline qhi_values qhi_branch_values(const qhi_device *device, size_t branch) {
    return (qhi_values){device->parameters, branch, device->engine_width};
}

/* A duration in one evaluation. Its derivatives are a row of the engine's width, whose column 0 means
   nothing. */
typedef struct {
    double value;
    const double *slopes;
} qhi_time;

/* A row that lasts until the worker asks for another. NULL stands for 0. */
const double *qhi_evaluate_rest(const qhi_device *device, size_t worker, size_t branch,
                                const qhi_formula *formula);

/* One below 0 is 0: a pulse that is shorter than its edges does nothing. */
static inline qhi_time qhi_find_time(const qhi_device *device, size_t worker, size_t branch,
                                     qhi_duration duration) {
    const double *rest = qhi_evaluate_rest(device, worker, branch, duration.rest);
    double value = duration.constant + rest[0];
    return value < 0 && value > -INFINITY ? (qhi_time){0, device->parameters[0].unit}
                                          : (qhi_time){value, rest};
}

/* How many items of this many doubles each to hold, of some that are wanted. Fails if one is past 8 GiB. */
qhi_status qhi_capacity(qhi_context *context, double each, size_t wanted, size_t *capacity);

/* The general engine steps kets or density matrices through the tree of sequences. The spectral engine is a
   fast path for kets of qubits, where each circuit is one evolution under the backgrounds. Each sets the
   device's parts and workers. */
qhi_status qhi_general_engine(qhi_context *context, qhi_device *device);
qhi_status qhi_spectral_engine(qhi_context *context, qhi_device *device);

/* Two general engines, which share the derivatives of a long chain. The choice does not depend on the
 * threads. */
bool qhi_takes_halves(const qhi_device *device);
qhi_status qhi_halves_engine(qhi_context *context, qhi_device *device);

#endif
