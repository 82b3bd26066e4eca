#include "likelihood/circuit_kernel.h"

#include <string.h>

#define ROOT_HALF 0.70710678118654752440

/* A qubit's basis takes amplitudes (a, b) to (c a + s b', s a - c b'), where b' = (REAL - i IMAGINARY) b. */
enum { COSINE, SINE, REAL, IMAGINARY };

QHI_INLINE size_t circuit_of(const qhi_simd_batch *simd_batch, size_t lane) {
    return simd_batch->first + qhi_min(lane, simd_batch->count - 1);
}

QHI_INLINE void read_circuits(const qhi_detector *detector, qhi_simd_batch *simd_batch) {
    static const double bases[3][4] = {
        {ROOT_HALF, ROOT_HALF, 1, 0}, {ROOT_HALF, ROOT_HALF, 0, 1}, {1, 0, 1, 0}};
    const qhi_measure *measure = detector->counts->measure;
    simd_batch->marginal = false;
    for (size_t lane = 0; lane < QHI_LANES; lane++) {
        const qhi_circuit *circuit = &detector->counts->circuits[circuit_of(simd_batch, lane)];
        simd_batch->shots[lane] = lane < simd_batch->count ? circuit->shots : 0;
        simd_batch->unread[lane] = qhi_unread_qubits(measure, circuit->setting);
        simd_batch->marginal |= simd_batch->unread[lane] != 0;
        if (measure->cube)
            for (uint64_t q = 0, setting = circuit->setting; q < measure->qubits; q++, setting /= 3)
                for (size_t part = 0; part < 4; part++)
                    simd_batch->bases[q][part][lane] = bases[setting % 3][part];
        else
            for (size_t m = 0, unread = simd_batch->unread[lane]; m < detector->outcomes; m++)
                simd_batch->mixed[m][lane] =
                    m & unread
                        ? 0
                        : qhi_uniform_probability(measure, circuit->setting, qhi_narrow_outcome(m, unread));
    }
}

/* Sums over the unread qubits, in place, which leaves each lane in the order of its circuit's outcomes. */
static void sum_unread(const qhi_detector *detector, const qhi_simd_batch *simd_batch, qhi_lanes *values) {
    for (size_t lane = 0; lane < QHI_LANES; lane++)
        for (size_t m = 1; simd_batch->unread[lane] != 0 && m < detector->outcomes; m++) {
            double value = values[m][lane];
            values[m][lane] = 0;
            values[qhi_narrow_outcome(m, simd_batch->unread[lane])][lane] += value;
        }
}

/* The transpose of that. */
static void repeat_for_unread(const qhi_detector *detector, const qhi_simd_batch *simd_batch,
                              qhi_lanes *values) {
    for (size_t lane = 0; lane < QHI_LANES; lane++)
        for (size_t m = detector->outcomes; simd_batch->unread[lane] != 0 && m-- > 0;)
            values[m][lane] = values[qhi_narrow_outcome(m, simd_batch->unread[lane])][lane];
}

QHI_INLINE void rotate(const qhi_simd_batch *simd_batch, size_t qubits, bool adjoint, qhi_complex_lanes *v) {
    size_t d = (size_t)1 << qubits;
    for (size_t q = 0, run = 1; q < qubits; q++, run *= 2) {
        qhi_lanes c = simd_batch->bases[q][COSINE], s = simd_batch->bases[q][SINE];
        qhi_lanes re = simd_batch->bases[q][REAL], im = simd_batch->bases[q][IMAGINARY];
        for (size_t i = 0; i < d; i = (i + run + 1) & ~run) {
            qhi_complex_lanes a = v[i], b = v[i + run];
            if (!adjoint)
                b = (qhi_complex_lanes){re * b.re + im * b.im, re * b.im - im * b.re};
            qhi_complex_lanes low = {s * a.re - c * b.re, s * a.im - c * b.im};
            if (adjoint)
                low = (qhi_complex_lanes){re * low.re - im * low.im, re * low.im + im * low.re};
            v[i].re = c * a.re + s * b.re;
            v[i].im = c * a.im + s * b.im;
            v[i + run].re = low.re;
            v[i + run].im = low.im;
        }
    }
}

/* For a user's own effects: amplitudes = F^dagger ket for each factor F, or by the adjoint ket += F
 * amplitudes. */
static void project(const qhi_detector *detector, uint64_t setting, size_t lane, bool adjoint,
                    qhi_complex *ket, qhi_complex_lanes *amplitudes) {
    const qhi_measure *measure = detector->counts->measure;
    for (size_t m = 0; m < qhi_setting_outcomes(measure, setting); m++) {
        qhi_matrix factor = qhi_operator_factor(&measure->effects, measure->first_effect[setting] + m);
        for (size_t r = 0; r < factor.cols; r++) {
            qhi_complex_lanes *a = &amplitudes[r * detector->outcomes +
                                               qhi_widen_outcome(m, qhi_unread_qubits(measure, setting))];
            qhi_matrix vector = qhi_columns(factor, r, 1), column = {factor.rows, 1, ket};
            if (adjoint) {
                qhi_add_scaled(qhi_cartesian(a->re[lane], a->im[lane]), vector, column);
            } else {
                qhi_complex inner = qhi_inner(vector, column);
                a->re[lane] = creal(inner);
                a->im[lane] = cimag(inner);
            }
        }
    }
}

QHI_INLINE size_t layer_size(const qhi_detector *detector) {
    return detector->effect_rank * detector->outcomes;
}

QHI_INLINE qhi_complex *ket_of(const qhi_detector *detector, const qhi_simd_batch *simd_batch,
                               qhi_matrix kets, size_t lane, size_t layer) {
    return kets.data + kets.rows * (simd_batch->probes[lane] * detector->layers + layer);
}

/* The amplitudes of the kets that start at `first_row` of their columns. */
QHI_INLINE void measure_kets(const qhi_detector *detector, const qhi_simd_batch *simd_batch, qhi_matrix kets,
                             size_t first_row, qhi_complex_lanes *v) {
    const qhi_measure *measure = detector->counts->measure;
    for (size_t layer = 0; layer < detector->layers; layer++, v += layer_size(detector)) {
        qhi_complex *k[QHI_LANES];
        for (size_t lane = 0; lane < QHI_LANES; lane++)
            k[lane] = ket_of(detector, simd_batch, kets, lane, layer) + first_row;
        if (!measure->cube) {
            memset(v, 0, layer_size(detector) * sizeof *v);
            for (size_t lane = 0; lane < simd_batch->count; lane++)
                project(detector, detector->counts->circuits[simd_batch->first + lane].setting, lane, false,
                        k[lane], v);
            continue;
        }
        for (size_t i = 0; i < measure->dimension; i++) {
            v[i].re = (qhi_lanes){creal(k[0][i]), creal(k[1][i]), creal(k[2][i]), creal(k[3][i])};
            v[i].im = (qhi_lanes){cimag(k[0][i]), cimag(k[1][i]), cimag(k[2][i]), cimag(k[3][i])};
        }
        rotate(simd_batch, measure->qubits, false, v);
    }
}

/* A layer's weight for `slope` 0, and from 1 on its derivative by a flip. */
QHI_INLINE double weight_of(const qhi_detector *detector, size_t layer, size_t slope) {
    return detector->first_flip ? detector->flip_weights[(1 + detector->flips.qubits) * layer + slope] : 1;
}

/* products[m] = the weighted sum of Re conj(a) b over the amplitudes of outcome m. */
QHI_INLINE void overlap(const qhi_detector *detector, size_t slope, const qhi_complex_lanes *a,
                        const qhi_complex_lanes *b, qhi_lanes *products) {
    size_t outcomes = detector->outcomes;
    double weight = weight_of(detector, 0, slope);
    for (size_t m = 0; m < outcomes; m++)
        products[m] = weight * (a[m].re * b[m].re + a[m].im * b[m].im);
    for (size_t at = outcomes; at < detector->layers * layer_size(detector); at += outcomes) {
        weight = weight_of(detector, at / layer_size(detector), slope);
        for (size_t m = 0; weight != 0 && m < outcomes; m++)
            products[m] += weight * (a[at + m].re * b[at + m].re + a[at + m].im * b[at + m].im);
    }
}

/* Applies A, or its transpose. */
QHI_INLINE void misread(const qhi_detector *detector, bool transposed, qhi_lanes *p) {
    size_t outcomes = detector->outcomes;
    for (size_t q = 0, run = outcomes / 2; q < detector->readout_qubits; q++, run /= 2) {
        double e0 = detector->noise[QHI_READOUT + 2 * q], e1 = detector->noise[QHI_READOUT + 2 * q + 1];
        for (size_t m = 0; m < outcomes && (e0 != 0 || e1 != 0); m = (m + run + 1) & ~run) {
            qhi_lanes zero = p[m], one = p[m + run];
            p[m] = zero + (transposed ? e0 * (one - zero) : e1 * one - e0 * zero);
            p[m + run] = one - (transposed ? e1 * (one - zero) : e1 * one - e0 * zero);
        }
    }
}

QHI_INLINE void predict(const qhi_detector *detector, qhi_simd_batch *simd_batch) {
    double v = detector->visibility;
    read_circuits(detector, simd_batch);
    measure_kets(detector, simd_batch, detector->kets, 0, simd_batch->amplitudes);
    overlap(detector, 0, simd_batch->amplitudes, simd_batch->amplitudes, simd_batch->ideal);
    for (size_t m = 0; m < detector->outcomes; m++)
        simd_batch->read[m] = v * simd_batch->ideal[m] + (1 - v) * simd_batch->mixed[m];
    misread(detector, false, simd_batch->read);
    simd_batch->p = simd_batch->read;
    simd_batch->uniform = simd_batch->mixed;
    if (simd_batch->marginal) {
        size_t bytes = detector->outcomes * sizeof(qhi_lanes);
        simd_batch->p = memcpy(simd_batch->narrowed, simd_batch->read, bytes);
        simd_batch->uniform = memcpy(simd_batch->narrowed + detector->outcomes, simd_batch->mixed, bytes);
        sum_unread(detector, simd_batch, simd_batch->p);
        sum_unread(detector, simd_batch, simd_batch->uniform);
    }
}

QHI_KERNEL(qhi_predict, predict, (const qhi_detector *detector, qhi_simd_batch *simd_batch),
           (detector, simd_batch))

QHI_INLINE void read_cells(const qhi_counts *counts, const qhi_simd_batch *simd_batch, qhi_lanes *cells) {
    size_t at[QHI_LANES];
    for (size_t lane = 0; lane < QHI_LANES; lane++)
        at[lane] = circuit_of(simd_batch, lane) * counts->outcomes;
    const double *w = counts->cells;
    const int32_t *n = counts->cells;
    for (size_t m = 0; m < counts->outcomes; m++) {
        qhi_lanes read = counts->wide ? (qhi_lanes){w[at[0] + m], w[at[1] + m], w[at[2] + m], w[at[3] + m]}
                                      : (qhi_lanes){n[at[0] + m], n[at[1] + m], n[at[2] + m], n[at[3] + m]};
        cells[m] = qhi_select(simd_batch->shots > 0, read, qhi_splat(0));
    }
}

QHI_INLINE qhi_lanes smoothed(const qhi_detector *detector, const qhi_simd_batch *simd_batch, size_t m,
                              qhi_lanes cell) {
    return (1 - detector->smoothing) * cell +
           (detector->smoothing * simd_batch->shots * simd_batch->uniform[m] + detector->floor);
}

/* A qubit's pair of probabilities before its own misreading, from the pair after. */
QHI_INLINE void undo_misreading(const qhi_detector *detector, size_t qubit, qhi_lanes *zero, qhi_lanes *one) {
    double e0 = detector->noise[QHI_READOUT + 2 * qubit], e1 = detector->noise[QHI_READOUT + 2 * qubit + 1];
    qhi_lanes moved = (e0 * *zero - e1 * *one) * (1 / (1 - e0 - e1));
    *zero += moved;
    *one -= moved;
}

QHI_INLINE void add_readout_gradient(const qhi_detector *detector, const qhi_lanes *p, const qhi_lanes *by_p,
                                     double *gradient) {
    size_t outcomes = detector->outcomes;
    for (size_t q = 0, run = outcomes / 2; q < detector->readout_qubits; q++, run /= 2) {
        qhi_lanes zero = {0}, one = {0};
        for (size_t m = 0; m < outcomes; m = (m + run + 1) & ~run) {
            zero += (by_p[m + run] - by_p[m]) * p[m];
            one += (by_p[m + run] - by_p[m]) * p[m + run];
        }
        undo_misreading(detector, q, &zero, &one);
        gradient[QHI_READOUT + 2 * q] += qhi_lanes_sum(zero);
        gradient[QHI_READOUT + 2 * q + 1] -= qhi_lanes_sum(one);
    }
}

QHI_INLINE void add_cotangents(const qhi_detector *detector, const qhi_simd_batch *simd_batch,
                               const qhi_lanes *by_ideal) {
    const qhi_measure *measure = detector->counts->measure;
    qhi_complex_lanes *v = simd_batch->amplitudes;
    for (size_t layer = 0; layer < detector->layers; layer++, v += layer_size(detector)) {
        double weight = weight_of(detector, layer, 0);
        for (size_t at = 0; at < layer_size(detector); at += detector->outcomes)
            for (size_t m = 0; m < detector->outcomes; m++) {
                v[at + m].re *= weight * by_ideal[m];
                v[at + m].im *= weight * by_ideal[m];
            }
        if (measure->cube)
            rotate(simd_batch, measure->qubits, true, v);
        for (size_t lane = 0; lane < simd_batch->count; lane++) {
            qhi_complex *cotangent = ket_of(detector, simd_batch, detector->cotangents, lane, layer);
            if (!measure->cube)
                project(detector, detector->counts->circuits[simd_batch->first + lane].setting, lane, true,
                        cotangent, v);
            else
                for (size_t i = 0; i < measure->dimension; i++)
                    cotangent[i] += qhi_cartesian(v[i].re[lane], v[i].im[lane]);
        }
    }
}

QHI_INLINE void add_flip_gradient(const qhi_detector *detector, const qhi_complex_lanes *v,
                                  const qhi_lanes *by_ideal, double *gradient) {
    for (size_t layer = 0; layer < detector->layers; layer++) {
        qhi_lanes by_weight = {0};
        for (size_t r = 0; r < detector->effect_rank; r++, v += detector->outcomes)
            for (size_t m = 0; m < detector->outcomes; m++)
                by_weight += by_ideal[m] * (v[m].re * v[m].re + v[m].im * v[m].im);
        for (size_t k = 0; k < detector->flips.qubits; k++)
            gradient[detector->first_flip + k] +=
                weight_of(detector, layer, 1 + k) * qhi_lanes_sum(by_weight);
    }
}

QHI_INLINE void backpropagate(const qhi_detector *detector, qhi_simd_batch *simd_batch, double *sums) {
    size_t outcomes = detector->outcomes;
    qhi_lanes *slope = simd_batch->spare, loss = {0}, by_visibility = {0};
    read_cells(detector->counts, simd_batch, slope);
    for (size_t m = 0; m < detector->counts->outcomes; m++) {
        qhi_lanes expected = smoothed(detector, simd_batch, m, simd_batch->shots * simd_batch->p[m]);
        qhi_lanes ratio = smoothed(detector, simd_batch, m, slope[m]) / expected;
        loss += expected * (ratio * qhi_lanes_log(ratio) - (ratio - 1));
        slope[m] = (1 - detector->smoothing) * simd_batch->shots * (1 - ratio);
    }
    sums[0] += qhi_lanes_sum(loss);
    if (simd_batch->marginal)
        repeat_for_unread(detector, simd_batch, slope);
    add_readout_gradient(detector, simd_batch->read, slope, sums + 1);
    misread(detector, true, slope);
    for (size_t m = 0; m < outcomes; m++) {
        by_visibility += slope[m] * (simd_batch->ideal[m] - simd_batch->mixed[m]);
        slope[m] *= detector->visibility;
    }
    sums[1 + QHI_DEPOLARIZING] -= detector->survival * qhi_lanes_sum(by_visibility);
    sums[1 + QHI_DECAY] -= detector->time * detector->visibility * qhi_lanes_sum(by_visibility);
    if (detector->delay > 0 && detector->time > 0)
        sums[1 + detector->delay] -=
            detector->noise[QHI_DECAY] * detector->visibility * qhi_lanes_sum(by_visibility);
    if (detector->first_flip)
        add_flip_gradient(detector, simd_batch->amplitudes, slope, sums + 1);
    add_cotangents(detector, simd_batch, slope);
}

QHI_KERNEL(qhi_backpropagate, backpropagate,
           (const qhi_detector *detector, qhi_simd_batch *simd_batch, double *sums),
           (detector, simd_batch, sums))

/* From derivatives of `read` to a column of the Jacobian. */
QHI_INLINE void finish_column(const qhi_detector *detector, const qhi_simd_batch *simd_batch, double factor,
                              qhi_lanes *column) {
    if (simd_batch->marginal)
        sum_unread(detector, simd_batch, column);
    for (size_t m = 0; m < detector->outcomes; m++)
        column[m] *= factor * simd_batch->spare[m];
}

QHI_INLINE void noise_columns(const qhi_detector *detector, const qhi_simd_batch *simd_batch,
                              qhi_lanes *columns, size_t stride) {
    size_t outcomes = detector->outcomes;
    for (size_t m = 0; m < outcomes; m++)
        columns[m] = simd_batch->mixed[m] - simd_batch->ideal[m];
    misread(detector, false, columns);
    memcpy(columns + QHI_DECAY * stride, columns, outcomes * sizeof *columns);
    finish_column(detector, simd_batch, detector->survival, columns);
    finish_column(detector, simd_batch, detector->time * detector->visibility, columns + QHI_DECAY * stride);
    for (size_t q = 0, run = outcomes / 2; q < detector->readout_qubits; q++, run /= 2) {
        qhi_lanes *by_e0 = columns + (QHI_READOUT + 2 * q) * stride, *by_e1 = by_e0 + stride;
        for (size_t m = 0; m < outcomes; m = (m + run + 1) & ~run) {
            qhi_lanes zero = simd_batch->read[m], one = simd_batch->read[m + run];
            undo_misreading(detector, q, &zero, &one);
            by_e0[m] = -zero;
            by_e0[m + run] = zero;
            by_e1[m] = one;
            by_e1[m + run] = -one;
        }
        finish_column(detector, simd_batch, 1, by_e0);
        finish_column(detector, simd_batch, 1, by_e1);
    }
    if (detector->delay)
        memset(columns + detector->delay * stride, 0, outcomes * sizeof *columns);
    for (size_t k = 0; detector->first_flip && k < detector->flips.qubits; k++) {
        qhi_lanes *column = columns + (detector->first_flip + k) * stride;
        overlap(detector, 1 + k, simd_batch->amplitudes, simd_batch->amplitudes, column);
        misread(detector, false, column);
        finish_column(detector, simd_batch, detector->visibility, column);
    }
}

QHI_INLINE void jacobian(const qhi_detector *detector, qhi_simd_batch *simd_batch, qhi_matrix tangents,
                         size_t parameters, qhi_lanes *columns, size_t stride) {
    for (size_t m = 0; m < detector->outcomes; m++)
        simd_batch->spare[m] =
            (1 - detector->smoothing) * simd_batch->shots /
            qhi_lanes_sqrt(smoothed(detector, simd_batch, m, simd_batch->shots * simd_batch->p[m]));
    for (size_t k = 0; k < parameters; k++, columns += stride) {
        measure_kets(detector, simd_batch, tangents, k * detector->kets.rows, simd_batch->spare_amplitudes);
        overlap(detector, 0, simd_batch->amplitudes, simd_batch->spare_amplitudes, columns);
        misread(detector, false, columns);
        finish_column(detector, simd_batch, 2 * detector->visibility, columns);
    }
    noise_columns(detector, simd_batch, columns, stride);
}

QHI_KERNEL(qhi_jacobian, jacobian,
           (const qhi_detector *detector, qhi_simd_batch *simd_batch, qhi_matrix tangents, size_t parameters,
            qhi_lanes *columns, size_t stride),
           (detector, simd_batch, tangents, parameters, columns, stride))
