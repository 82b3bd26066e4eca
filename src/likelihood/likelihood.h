/* Half the deviance of some data sets, with Gaussian priors, as an objective over the free parameters. */
#ifndef QHI_LIKELIHOOD_LIKELIHOOD_H
#define QHI_LIKELIHOOD_LIKELIHOOD_H

#include "device/device.h"
#include "likelihood/goodness.h"
#include "likelihood/observation.h"
#include "solver/objective.h"

typedef struct {
    size_t length;
    const size_t *parameters;
    const double *means, *precision; /* the inverse of their covariance */
} qhi_prior;

/* A device with what it is compared with. */
typedef struct {
    qhi_device device;
    const qhi_observation *observation;
    size_t *places; /* of each column's parameter, among the free ones */
    /* For each worker, rows of the weighted Jacobian wait to be added to their part's Gram matrix. */
    size_t capacity, *waiting;
    double *rows, *cells, *grams, *losses;
    qhi_tally *tally; /* if not NULL, it gets the probabilities too */
} qhi_data_set;

typedef struct qhi_likelihood qhi_likelihood;

struct qhi_likelihood {
    qhi_objective objective;
    qhi_parameter_table table;
    const size_t *free;          /* the parameters that the objective's vector stands for */
    const double *longest_steps; /* of those */
    double *x;                   /* every parameter's coordinate; those that are held stay as they are put */
    double last;                 /* circuits of a greater reach are left out */
    qhi_smoothing smoothing;
    size_t set_count, prior_count;
    qhi_data_set *sets;
    const qhi_prior *priors;

    qhi_status (*new_solver)(qhi_context *context, qhi_likelihood *self, qhi_solver **solver);

    /* The fit test of each data set that has counts. The information may be NULL. */
    qhi_status (*test)(qhi_context *context, qhi_likelihood *self, const double *x, qhi_goodness *goodness,
                       double *gradient, qhi_normal *information);
};

/* Once the table, the free parameters, the priors and each set's device and observation are in place. It
   gives the whole Jacobian at each evaluation, and its information must be a qhi_dense_normal. */
qhi_status qhi_likelihood_finish(qhi_context *context, qhi_likelihood *likelihood);

/* Puts the objective's vector among all the coordinates. */
void qhi_likelihood_place(qhi_likelihood *likelihood, const double *x);

/* Visits a set's circuits at the coordinates as they stand. With `weighs`, the rows are those of the weighted
   Jacobian. `visit` gets each row, and may be called from several threads for different circuits. */
typedef void qhi_row_reader(void *shared, size_t circuit, size_t outcome, const double *row);

qhi_status qhi_read_set(qhi_context *context, const qhi_likelihood *likelihood, qhi_data_set *set,
                        bool weighs, qhi_row_reader *visit, void *shared);

/* The most rows that a circuit of the set has. */
static inline size_t qhi_set_stride(const qhi_data_set *set) {
    const qhi_device *device = &set->device;
    return device->specification.channels ? device->specification.channels
                                          : device->experiment->most_outcomes;
}

#endif
