/* The outcome probabilities of the circuits present in some counts, batch by batch. The fit, its errors, the
   fit test and the simulator all walk the circuits through here.
   Parameters are those of the evolution and then the noise, with time counted in `time_unit`. */
#ifndef QHI_LIKELIHOOD_MODEL_H
#define QHI_LIKELIHOOD_MODEL_H

#include "evolution/evolution.h"
#include "likelihood/circuit_kernel.h"

enum { QHI_MAX_TASKS = 256 };

typedef struct {
    bool avx2;
    qhi_evolution *evolution;
    qhi_detector detector;
    double time_unit, shots;
    size_t noise_count, size; /* of parameters */
    size_t end;               /* circuits from here on are left out */
    size_t capacity, probes;  /* that a batch can hold, and holds */
    size_t *starts;           /* the batch's probe k has circuits starts[k] to starts[k + 1] - 1 */
    uint64_t *ids;            /* of those probes, in each pattern of flips */
    qhi_matrix inputs;
    size_t workers;
    qhi_simd_batch *simd_batches;
    double *partial; /* for each task, sums of its own */
} qhi_model;

/* How many probes a batch of these sorted counts holds. */
size_t qhi_batch_capacity(const qhi_counts *counts, size_t branches);

/* A delay needs a dense evolution, and flips need that and product probes. */
qhi_status qhi_model_new(qhi_context *context, const qhi_counts *counts, qhi_evolution *evolution,
                         double time_unit, bool has_delay, bool has_flips, qhi_model *model);

/* The parameters must stay in place while the model is used. */
qhi_status qhi_model_set(qhi_context *context, qhi_model *model, const double *parameters);

/* Lets the evolution save time, so long as the loss moves by well under `error`. */
void qhi_model_allow(qhi_model *model, double error);

/* Evolves the batch that starts at circuit `first`: at most `most` probes, all of one time. */
qhi_status qhi_model_load(qhi_context *context, qhi_model *model, size_t first, size_t most);

static inline size_t qhi_batch_end(const qhi_model *model) {
    return model->starts[model->probes];
}

typedef void qhi_batch_visitor(void *shared, qhi_simd_batch *simd_batch, size_t task, size_t worker);

/* Predicts circuits `first` to `end` - 1 of the batch, and visits each four. Returns the number of tasks,
   which does not depend on the threads. With `whole_probes` no two tasks share a probe; without, each SIMD
   batch starts a multiple of four after `first`. */
size_t qhi_model_visit(const qhi_context *context, qhi_model *model, size_t first, size_t end,
                       bool whole_probes, qhi_batch_visitor *visit, void *shared);

/* Sets the parameters and visits every circuit. */
qhi_status qhi_model_visit_all(qhi_context *context, qhi_model *model, const double *parameters,
                               qhi_batch_visitor *visit, void *shared);

/* Half the deviance of the smoothed counts, and its gradient. */
qhi_status qhi_model_loss(qhi_context *context, qhi_model *model, const double *parameters, double *loss,
                          double *gradient);

#endif
