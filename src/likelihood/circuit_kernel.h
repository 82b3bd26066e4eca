/* From evolved kets to outcome probabilities, p = A (v |<m|ket>|^2 + (1 - v) Tr(m) / d), and back again by
   the chain rule. Four circuits run side by side, so every loop fills the lanes whatever the dimension. */
#ifndef QHI_LIKELIHOOD_CIRCUIT_KERNEL_H
#define QHI_LIKELIHOOD_CIRCUIT_KERNEL_H

#include "base/lanes.h"
#include "device/flips.h"
#include "experiment/counts.h"

/* The noise of this model. The state survives with the chance v = (1 - depolarizing) exp(-decay t), and is
   otherwise I / d. Then come, for each qubit from the first, the chances that a 0 and that a 1 is misread. A
   delay may follow, and then the chance of a flip for each qubit from the last. */
enum { QHI_DEPOLARIZING, QHI_DECAY, QHI_READOUT, QHI_MAX_NOISE = QHI_READOUT + 2 * QHI_MAX_QUBITS };

static inline size_t qhi_readout_qubits(const qhi_measure *measure) {
    return qhi_measure_reads_bits(measure) ? measure->qubits : 0;
}

typedef struct {
    const qhi_counts *counts;
    size_t layers;         /* the kets of one probe, whose probabilities add */
    size_t effect_rank;    /* likewise the vectors of one effect */
    size_t outcomes;       /* before the unread qubits are summed over: 2^n if the outcomes are bits */
    size_t readout_qubits; /* 0 if the outcomes are not bits */
    const double *noise;
    size_t delay, first_flip; /* their places among the noise, or 0 */
    qhi_flips flips;
    double *flip_weights; /* for each pattern of flips its weight, then its derivative by each flip */
    double time, survival, visibility; /* t, exp(-decay t) and v */
    double smoothing, floor;           /* see qhi_smoothing */
    qhi_matrix kets, cotangents;       /* `layers` columns for each probe of the batch */
} qhi_detector;

typedef struct {
    size_t first, count;      /* circuits; the spare lanes repeat the last, with no shots */
    size_t task_end;          /* the same worker takes the circuits up to here next */
    size_t probes[QHI_LANES]; /* their places in the batch */
    qhi_lanes shots;
    qhi_lanes bases[QHI_MAX_QUBITS][4];
    qhi_complex_lanes *amplitudes, *spare_amplitudes;
    size_t unread[QHI_LANES];
    bool marginal; /* whether any lane leaves a qubit unread */
    /* One for each of the detector's outcomes: with no noise, of I / d, and after the readout. */
    qhi_lanes *ideal, *mixed, *read;
    qhi_lanes *p, *uniform; /* `read` and `mixed` by the outcomes of the counts; the same unless marginal */
    qhi_lanes *narrowed, *spare;
} qhi_simd_batch;

/* Fills the SIMD batch, given its circuits and probes. The other two kernels follow this one. */
void qhi_predict(bool avx2, const qhi_detector *detector, qhi_simd_batch *simd_batch);

/* Adds half the deviance to sums[0], its derivatives by the noise to sums[1] onward, and those by the
   conjugate kets to the cotangents. */
void qhi_backpropagate(bool avx2, const qhi_detector *detector, qhi_simd_batch *simd_batch, double *sums);

/* The derivatives of the expected counts over their square roots, whose Gram matrix is the Fisher
   information: a column for each of `parameters` (see qhi_evolution's tangents), then one for each noise
   parameter. That of a delay is 0. */
void qhi_jacobian(bool avx2, const qhi_detector *detector, qhi_simd_batch *simd_batch, qhi_matrix tangents,
                  size_t parameters, qhi_lanes *columns, size_t stride);

#endif
