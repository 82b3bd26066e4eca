/* What was seen of each circuit, and how far that lies from a prediction. It knows nothing of H. */
#ifndef QHI_LIKELIHOOD_OBSERVATION_H
#define QHI_LIKELIHOOD_OBSERVATION_H

#include "device/experiment.h"
#include "experiment/counts.h"

enum { QHI_MAX_AXES = 10 };

typedef enum {
    QHI_OUTCOME_COUNTS, /* multinomial */
    QHI_GAUSSIAN,       /* each channel has a value, and for a weight one over its variance */
    QHI_PHOTONS,        /* Poisson, with the exposure for a weight */
    QHI_PHOTON_RATIO,   /* photons, then those of a reference: binomial, given their sum */
} qhi_observation_kind;

typedef struct {
    qhi_observation_kind kind;
    const qhi_counts *counts; /* or else the values, `stride` for each circuit */
    size_t length, stride;
    const double *values, *weights;
    /* Gaussian values lie along the axes of their noise. These are `stride` sums of the channels each. */
    const double *axes;
} qhi_observation;

/* The likelihood of counts sees model and data alike mixed with this `share` of the uniform distribution, and
   with `floor` counts added to each cell. Since both change together, neither biases the estimate. */
typedef struct {
    double share, floor;
} qhi_smoothing;

/* `cells` is scratch for one circuit. */
static inline const double *qhi_observed_values(const qhi_observation *observation, size_t index,
                                                double *cells) {
    if (!observation->counts)
        return observation->values + index * observation->stride;
    qhi_counts_read(observation->counts, index, cells);
    return cells;
}

/* Turns a circuit's rows of predictions into rows of the weighted Jacobian, each led by its residual, whose
   Gram matrix holds the gradient and the Fisher information. Returns half the deviance. */
double qhi_weigh_rows(const qhi_observation *observation, const qhi_experiment *experiment,
                      qhi_smoothing smoothing, size_t index, size_t count, size_t width, const double *rows,
                      double *cells, double *weighed);

#endif
