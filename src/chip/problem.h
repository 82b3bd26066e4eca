/* The local fit as weighted least squares.

   A site is a qubit or an edge. Each circuit gives each site that it reads one row: the mean product of the
   signs read there. The row of an edge is taken net of its regression on the rows of its two qubits, and
   every row is scaled to unit variance. So the rows are nearly independent, and the sandwich accounts for the
   rest. */
#ifndef QHI_CHIP_PROBLEM_H
#define QHI_CHIP_PROBLEM_H

#include "chip/band.h"
#include "chip/cone.h"
#include "chip/pulses.h"

#define QHI_CHIP_MAX_ROWS ((size_t)1 << 26)
#define QHI_CHIP_MAX_WORKSPACE ((size_t)1 << 33)

/* The first sites are the qubits, whose `second` is QHI_NONE. */
typedef struct {
    uint32_t first, second;
} qhi_site;

enum { QHI_SITE_OBSERVABLES = 9 };

typedef struct {
    double seen;
    double ideal;                   /* predicted, before readout error */
    double scale;                   /* 0 if the circuit does not read the site */
    double on_first, on_second;     /* the regression */
    float by_angle[2], by_phase[2]; /* slopes of `ideal` through the settings of the site's two qubits */
} qhi_chip_row;

/* For a qubit and 64 circuits, one bit a circuit. */
typedef struct {
    uint64_t probe[QHI_LETTERS], setting[QHI_LETTERS], minus;
} qhi_circuit_masks;

/* The slopes of some rows by some parameters. */
typedef struct {
    size_t count;
    uint32_t *parameters;
    float *entries;
} qhi_slopes;

typedef struct {
    qhi_chip_model model;
    size_t site_count, circuit_count, blocks;
    qhi_site *sites;
    qhi_lists sites_on;                /* each qubit, edges only */
    uint32_t *order;                   /* of the parameters, in which those that share rows are close */
    const qhi_chip_circuit **circuits; /* those with shots, by time */
    double *times;                     /* of each, in the fit's unit */
    qhi_circuit_masks *masks;          /* by block, then qubit */
    qhi_chip_row *rows;                /* by site, then circuit */

    /* The last prediction: its parameters, and how many of the circuits it covers. */
    double *values;
    size_t active;
    qhi_chip_pulses *pulses; /* of each qubit */
    bool wants_pulses;       /* set by the caller, if slopes by their errors will be asked for */
    bool is_tilted;          /* whether some are not perfect */

    /* The last linearisation. Each site has `linearised` scaled rows, stored parameter by parameter. */
    size_t linearised, free_count;
    uint32_t *position; /* of each parameter in the normal equations, or QHI_NONE */
    qhi_slopes *slopes;
    qhi_band normal;
} qhi_chip_problem;

static inline qhi_chip_row *qhi_row_at(const qhi_chip_problem *problem, size_t site, size_t circuit) {
    return problem->rows + site * problem->circuit_count + circuit;
}

/* Fails with QHI_TOO_LARGE if the context cannot take this many more bytes. */
static inline qhi_status qhi_chip_check_workspace(qhi_context *context, double bytes) {
    if ((double)context->bytes + bytes > (double)QHI_CHIP_MAX_WORKSPACE)
        return QHI_FAIL(
            context, QHI_TOO_LARGE,
            "the local fit is past its limit of %zu GiB: use fewer circuits with more shots each, "
            "fewer terms or a shorter time",
            QHI_CHIP_MAX_WORKSPACE >> 30);
    return QHI_OK;
}

/* How far a circuit's setting of a qubit lies along a letter. */
static inline const qhi_bloch_entry *qhi_setting_along(const qhi_chip_problem *problem, size_t circuit,
                                                       size_t qubit, size_t letter) {
    return &problem->pulses[qubit].probes[problem->circuits[circuit]->roles[qubit].setting][0][letter];
}

/* Which of its observables a circuit reads at a site, or -1. */
static inline int qhi_observable_read(const qhi_chip_circuit *circuit, qhi_site site) {
    int first = circuit->roles[site.first].setting;
    int second = site.second == QHI_NONE ? QHI_X : circuit->roles[site.second].setting;
    return first == QHI_I || second == QHI_I ? -1 : first - 1 + 3 * (second - 1);
}

#endif
