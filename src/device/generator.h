/* The equation of motion as a real, sparse matrix that is linear in each of its sources: the program's
   operators, then the backgrounds. A ket is held as its real parts and then its imaginary parts, and a
   density matrix as M = Re + Im. Only those entries are kept that a probe can reach and a setting can see. */
#ifndef QHI_DEVICE_GENERATOR_H
#define QHI_DEVICE_GENERATOR_H

#include "device/device.h"
#include "device/pattern.h"

/* The rows that a matrix is set from: the zero of energy, the backgrounds, and then the form's operators. */
enum { QHI_ZERO_OF_ENERGY, QHI_FIRST_BACKGROUND };

typedef struct {
    bool is_density;
    size_t whole, size; /* the entries of a state, and those that are kept */
    uint32_t *kept;
    size_t *first_edge; /* of each source, and past the last */
    qhi_edge *edges;
    qhi_pattern *patterns; /* by form */
    double *dampings;      /* by background: a bound on the norm of a dissipator, and 0 for a term of H */
} qhi_generator;

qhi_status qhi_generator_new(qhi_context *context, const qhi_device *device, qhi_generator *generator);

/* Writes the rows before those of the operators. Returns a bound on the norm of all dissipators together. */
double qhi_set_backgrounds(const qhi_device *device, const qhi_generator *generator, const qhi_values *values,
                           double *rows);

#endif
