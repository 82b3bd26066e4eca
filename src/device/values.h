/* The parameters' values in one evaluation. Every quantity of a device is a row: its value in column 0, then
   its derivative in the column of each free parameter. A width is a whole number of SIMD vectors. */
#ifndef QHI_DEVICE_VALUES_H
#define QHI_DEVICE_VALUES_H

#include "base/lanes.h"

#include <stddef.h>

/* A parameter that varies from shot to shot. Each branch of the device takes one node of every mixture. */
typedef struct {
    size_t parameter, variance;
    size_t length;
    const double *nodes, *weights; /* of a distribution with mean 0 and variance 1 */
    size_t stride;                 /* of its digit in the number of a branch */
    double deviation;              /* the root of the variance, in this evaluation */
} qhi_mixture;

typedef struct {
    double value, scale; /* in the device's units, and its derivative by the fit's coordinate */
    size_t column;       /* 0 if it is held */
    const qhi_mixture *mixture;
    const double *unit; /* in a device: a row with 1 in its column, if it has one, and otherwise 0 */
    bool acts_early;    /* before the readout */
} qhi_parameter;

/* Parameters count from 1. Parameter 0 stands for none: it is held at 0. */
typedef struct {
    const qhi_parameter *parameters;
    size_t branch, width;
} qhi_values;

/* A parameter in one branch, with its derivatives by itself and by its variance. */
typedef struct {
    double value, slopes[2];
    size_t columns[2];
} qhi_draw;

static inline qhi_draw qhi_draw_parameter(const qhi_values *values, size_t index) {
    const qhi_parameter *parameter = &values->parameters[index];
    const qhi_mixture *mixture = parameter->mixture;
    qhi_draw draw = {parameter->value, {parameter->scale, 0}, {parameter->column, 0}};
    if (mixture) {
        double node = parameter->scale * mixture->nodes[values->branch / mixture->stride % mixture->length];
        draw.value += node * mixture->deviation;
        draw.slopes[1] = node / (2 * mixture->deviation);
        draw.columns[1] = values->parameters[mixture->variance].column;
    }
    return draw;
}

/* Adds to a derivative in a row, unless it is not wanted. */
static inline void qhi_add_slope(double *row, size_t column, double slope) {
    if (column > 0)
        row[column] += slope;
}

static inline size_t qhi_whole_vectors(size_t columns) {
    return (columns + QHI_LANES - 1) / QHI_LANES * QHI_LANES;
}

#define QHI_LANES_AT(pointer) (*(qhi_lanes *)(pointer))

/* As QHI_KERNEL, for a `body` that first takes a width. The narrow rows of small systems get code of their
   own, with no loops over their vectors. */
#define QHI_KERNEL_BY_WIDTH(name, body, width, parameters, arguments)                                        \
    QHI_AVX2 static void name##_avx2(QHI_UNWRAP parameters) {                                                \
        if ((width) == QHI_LANES)                                                                            \
            body(QHI_LANES, QHI_UNWRAP arguments);                                                           \
        else if ((width) == (size_t)2 * QHI_LANES)                                                           \
            body((size_t)2 * QHI_LANES, QHI_UNWRAP arguments);                                               \
        else if ((width) == (size_t)3 * QHI_LANES)                                                           \
            body((size_t)3 * QHI_LANES, QHI_UNWRAP arguments);                                               \
        else                                                                                                 \
            body(width, QHI_UNWRAP arguments);                                                               \
    }                                                                                                        \
    void name(bool avx2, QHI_UNWRAP parameters) {                                                            \
        if (avx2)                                                                                            \
            name##_avx2(QHI_UNWRAP arguments);                                                               \
        else                                                                                                 \
            body(width, QHI_UNWRAP arguments);                                                               \
    }

#endif
