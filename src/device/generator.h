/* The equation of motion as a real, sparse matrix that is linear in each of its sources: the program's
   operators, then the backgrounds. A ket is held as its real parts and then its imaginary parts, and a
   density matrix as M = Re + Im. Only those entries are kept that a probe can reach and a setting can see. */
#ifndef QHI_DEVICE_GENERATOR_H
#define QHI_DEVICE_GENERATOR_H

#include "device/device.h"

/* For one unit of a source, entry `to` of the state gains `weight` times entry `from`. */
typedef struct {
    uint32_t to, from;
    double weight;
} qhi_edge;

/* The matrix of one form, row by row. */
typedef struct {
    size_t source_count;
    uint32_t *sources;
    uint32_t *first, *froms;
    uint32_t *entry_of; /* each edge of each of its sources, in turn */
} qhi_pattern;

typedef struct {
    bool is_density;
    size_t whole, size; /* the entries of a state, and those that are kept */
    uint32_t *kept;
    size_t *first_edge; /* of each source, and past the last */
    qhi_edge *edges;
    qhi_pattern *patterns; /* by form */
} qhi_generator;

qhi_status qhi_generator_new(qhi_context *context, const qhi_device *device, qhi_generator *generator);

/* The derivative of the matrix by one column's parameter has this multiple of a source. */
typedef struct {
    const qhi_edge *first, *end;
    size_t column;
    double factor;
} qhi_slope;

/* The matrix of a form at some coefficients. */
typedef struct {
    const qhi_pattern *pattern;
    double *entries, norm; /* the largest sum of a row's sizes */
    qhi_slope *slopes;
    size_t slope_count;
    double cost; /* of a product with one state, in multiplications */
} qhi_rates;

qhi_status qhi_rates_new(qhi_context *context, const qhi_device *device, const qhi_generator *generator,
                         size_t form, qhi_rates *rates);

/* `coefficients` has a row for each of the form's operators. */
void qhi_rates_set(const qhi_device *device, const qhi_generator *generator, const qhi_values *values,
                   const double *coefficients, qhi_rates *rates);

#endif
