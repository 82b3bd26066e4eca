#include "chip/rows.h"

#include <math.h>

/* For the weights, every outcome counts as this many shots more likely, up to this chance. Otherwise one
   event that the model holds to be impossible would outweigh the rest. */
static const double SPARE_SHOTS = 0.5, MOST_SPARE_CHANCE = 0.01;

qhi_readout qhi_readout_of(const qhi_chip_problem *problem, size_t qubit) {
    const double *own = problem->values + qhi_effect_parameter(&problem->model, qubit, 0);
    return (qhi_readout){1 - own[QHI_ZERO_MISREAD] - own[QHI_ONE_MISREAD],
                         own[QHI_ONE_MISREAD] - own[QHI_ZERO_MISREAD]};
}

double qhi_row_predicted(const qhi_chip_problem *problem, size_t site, size_t circuit) {
    qhi_site at = problem->sites[site];
    qhi_readout a = qhi_readout_of(problem, at.first);
    double first = qhi_row_at(problem, at.first, circuit)->ideal;
    if (at.second == QHI_NONE)
        return a.gain * first + a.bias;
    qhi_readout b = qhi_readout_of(problem, at.second);
    double second = qhi_row_at(problem, at.second, circuit)->ideal;
    return a.gain * (b.gain * qhi_row_at(problem, site, circuit)->ideal + b.bias * first) +
           a.bias * (b.gain * second + b.bias);
}

static double mean_of(const qhi_chip_problem *problem, size_t site, size_t circuit, bool predicted) {
    return predicted ? qhi_row_predicted(problem, site, circuit) : qhi_row_at(problem, site, circuit)->seen;
}

static const double FIRST_SIGN[] = {1, -1, 1, -1}, SECOND_SIGN[] = {1, 1, -1, -1};

/* The chances of the two outcomes of a qubit, or the four of an edge. Returns how many. */
static size_t chances_of(const qhi_chip_problem *problem, size_t site, size_t circuit, bool predicted,
                         double spare, double *chances) {
    qhi_site at = problem->sites[site];
    size_t count = at.second == QHI_NONE ? 2 : 4;
    double first = mean_of(problem, at.first, circuit, predicted), sum = 0;
    double second = count == 2 ? 0 : mean_of(problem, at.second, circuit, predicted);
    double both = count == 2 ? 0 : mean_of(problem, site, circuit, predicted);
    for (size_t k = 0; k < count; k++) {
        double chance = 1 + FIRST_SIGN[k] * first + SECOND_SIGN[k] * (second + FIRST_SIGN[k] * both);
        chances[k] = (chance > 0 ? chance / (double)count : 0) + spare;
        sum += chances[k];
    }
    for (size_t k = 0; k < count; k++)
        chances[k] /= sum;
    return count;
}

/* What is left of a b after its regression on a and b is 4 a b / (p S), with S the sum of 1 / p over the
   outcomes. Its variance is 16 / S. */
static void weigh_row(const qhi_chip_problem *problem, size_t site, size_t circuit, bool predicted) {
    qhi_chip_row *row = qhi_row_at(problem, site, circuit);
    double shots = problem->circuits[circuit]->shots, chances[4], inverse = 0, by_first = 0, by_second = 0;
    size_t count =
        chances_of(problem, site, circuit, predicted, fmin(SPARE_SHOTS / shots, MOST_SPARE_CHANCE), chances);
    for (size_t k = 0; k < count; k++) {
        inverse += 1 / chances[k];
        by_first += FIRST_SIGN[k] / chances[k];
        by_second += SECOND_SIGN[k] / chances[k];
    }
    row->scale = sqrt(shots * inverse) / (double)count;
    row->on_first = count == 2 ? 0 : -by_second / inverse;
    row->on_second = count == 2 ? 0 : -by_first / inverse;
}

void qhi_chip_weigh(qhi_chip_problem *problem, bool from_prediction) {
    for (size_t s = 0; s < problem->site_count; s++)
        for (size_t c = 0; c < problem->active; c++)
            if (qhi_observable_read(problem->circuits[c], problem->sites[s]) >= 0)
                weigh_row(problem, s, c, from_prediction);
}

static double excess(const qhi_chip_problem *problem, size_t site, size_t circuit) {
    return qhi_row_at(problem, site, circuit)->seen - qhi_row_predicted(problem, site, circuit);
}

double qhi_row_residual(const qhi_chip_problem *problem, size_t site, size_t circuit) {
    const qhi_chip_row *row = qhi_row_at(problem, site, circuit);
    qhi_site at = problem->sites[site];
    if (row->scale == 0)
        return 0;
    double net = excess(problem, site, circuit);
    if (at.second != QHI_NONE)
        net -= row->on_first * excess(problem, at.first, circuit) +
               row->on_second * excess(problem, at.second, circuit);
    return row->scale * net;
}

double qhi_chip_loss(const qhi_chip_problem *problem) {
    double loss = 0;
    for (size_t s = 0; s < problem->site_count; s++)
        for (size_t c = 0; c < problem->active; c++) {
            double residual = qhi_row_residual(problem, s, c);
            loss += residual * residual;
        }
    return loss;
}

qhi_shot_residual qhi_shot_residual_of(const qhi_chip_problem *problem, size_t site, size_t circuit) {
    const qhi_chip_row *row = qhi_row_at(problem, site, circuit);
    qhi_site at = problem->sites[site];
    qhi_shot_residual shot = {0};
    if (row->scale == 0)
        return shot;
    double scale = row->scale / sqrt(problem->circuits[circuit]->shots), chances[4];
    shot.constant = -scale * qhi_row_predicted(problem, site, circuit);
    shot.first = scale;
    if (at.second != QHI_NONE) {
        shot.both = scale;
        shot.first = -scale * row->on_first;
        shot.second = -scale * row->on_second;
        shot.constant -= shot.first * qhi_row_predicted(problem, at.first, circuit) +
                         shot.second * qhi_row_predicted(problem, at.second, circuit);
    }
    for (size_t k = 0, count = chances_of(problem, site, circuit, true, 0, chances); k < count; k++) {
        double value = shot.constant + shot.first * FIRST_SIGN[k] +
                       SECOND_SIGN[k] * (shot.second + shot.both * FIRST_SIGN[k]);
        shot.variance += chances[k] * value * value;
        shot.fourth_moment += chances[k] * value * value * value * value;
    }
    return shot;
}
