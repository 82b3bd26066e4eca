/* From predictions to residuals: readout error and weights. */
#ifndef QHI_CHIP_ROWS_H
#define QHI_CHIP_ROWS_H

#include "chip/problem.h"

/* The mean sign that is read is gain x the true one + bias. */
typedef struct {
    double gain, bias;
} qhi_readout;

qhi_readout qhi_readout_of(const qhi_chip_problem *problem, size_t qubit);

/* The mean of a row as it is read. */
double qhi_row_predicted(const qhi_chip_problem *problem, size_t site, size_t circuit);

/* Sets the scales and regressions of the active rows, from the prediction or from what was seen. */
void qhi_chip_weigh(qhi_chip_problem *problem, bool from_prediction);

double qhi_row_residual(const qhi_chip_problem *problem, size_t site, size_t circuit);

/* The sum of the squared residuals. */
double qhi_chip_loss(const qhi_chip_problem *problem);

/* One shot's residual is constant + first a + second b + both a b, for the signs a and b that were read. */
typedef struct {
    double constant, first, second, both;
    double variance, fourth_moment; /* as predicted */
} qhi_shot_residual;

qhi_shot_residual qhi_shot_residual_of(const qhi_chip_problem *problem, size_t site, size_t circuit);

#endif
