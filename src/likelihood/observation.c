#include "likelihood/observation.h"

/* Keeps a rate of photons above 0 while its level is still being found. */
static const double LEAST_RATE = 1e-12;

/* The weighted row is `scale` times the prediction's. */
typedef struct {
    double loss, residual, scale;
} term;

/* Of a Poisson count whose mean is `slope` times the prediction, and a constant. */
static inline term poisson_term(double seen, double expected, double slope) {
    double excess = seen - expected, root = 1 / sqrt(expected);
    return (term){seen * log1p(excess / expected) - excess, -excess * root, slope * root};
}

static term gaussian_term(double seen, double weight, double mean) {
    double root = sqrt(weight), residual = root * (mean - seen);
    return (term){residual * residual / 2, residual, root};
}

static term ratio_term(double photons, double reference, double ratio) {
    double total = photons + reference, chance = ratio / (1 + ratio),
           root = 1 / sqrt(total * chance * (1 - chance));
    return (term){poisson_term(photons, total * chance, 0).loss +
                      poisson_term(reference, total * (1 - chance), 0).loss,
                  (total * chance - photons) * root, total * (1 - chance) * (1 - chance) * root};
}

static term signal_term(const qhi_observation *observation, double floor, size_t at, double predicted) {
    const double *seen = observation->values + at, *weight = observation->weights + at;
    double rate = fmax(predicted, LEAST_RATE);
    if (observation->kind == QHI_GAUSSIAN)
        return gaussian_term(*seen, *weight, predicted);
    if (observation->kind == QHI_PHOTONS)
        return poisson_term(*seen + floor, *weight * rate + floor, *weight);
    return ratio_term(seen[0] + floor, seen[1] + floor, rate);
}

/* The two may be the same rows. */
static void turn_to_axes(const double *axes, size_t count, size_t width, const double *rows, double *turned) {
    for (size_t k = 0; k < width; k++) {
        double sums[QHI_MAX_AXES] = {0};
        for (size_t a = 0; a < count; a++)
            for (size_t channel = 0; channel < count; channel++)
                sums[a] += axes[a * count + channel] * rows[channel * width + k];
        for (size_t a = 0; a < count; a++)
            turned[a * width + k] = sums[a];
    }
}

double qhi_weigh_rows(const qhi_observation *observation, const qhi_experiment *experiment,
                      qhi_smoothing smoothing, size_t index, size_t count, size_t width, const double *rows,
                      double *cells, double *weighed) {
    const double *seen = qhi_observed_values(observation, index, cells);
    double loss = 0;
    if (observation->kind == QHI_GAUSSIAN && count > 1) {
        turn_to_axes(observation->axes, count, width, rows, weighed);
        rows = weighed;
    }
    for (size_t m = 0; m < count; m++, rows += width, weighed += width) {
        term found;
        if (observation->kind == QHI_OUTCOME_COUNTS) {
            const qhi_circuit *circuit = &experiment->circuits[index];
            double kept = 1 - smoothing.share, slope = kept * circuit->shots,
                   added = smoothing.floor + smoothing.share * circuit->shots *
                                                 qhi_uniform_share(experiment, circuit->setting, count, m);
            found = poisson_term(kept * seen[m] + added, slope * (rows[0] < 0 ? 0 : rows[0]) + added, slope);
        } else {
            found = signal_term(observation, smoothing.floor, index * observation->stride + m, rows[0]);
        }
        loss += found.loss;
        for (size_t k = 0; k < width; k += QHI_LANES)
            QHI_LANES_AT(weighed + k) = found.scale * QHI_LANES_AT(rows + k);
        weighed[0] = found.residual;
    }
    return loss;
}
