#include "likelihood/circuit_kernel.h"

#include <string.h>

#define ROOT_HALF 0.70710678118654752440

/* A qubit's basis takes amplitudes (a, b) to (c a + s b', s a - c b'), where b' = (REAL - i IMAGINARY) b. */
enum { COSINE, SINE, REAL, IMAGINARY };

QHI_INLINE size_t circuit_of(const qhi_quartet *quartet, size_t lane) {
    return quartet->first + qhi_min(lane, quartet->count - 1);
}

QHI_INLINE void read_circuits(const qhi_detector *detector, qhi_quartet *quartet) {
    static const double bases[3][4] = {
        {ROOT_HALF, ROOT_HALF, 1, 0}, {ROOT_HALF, ROOT_HALF, 0, 1}, {1, 0, 1, 0}};
    const qhi_measure *measure = detector->counts->measure;
    quartet->marginal = false;
    for (size_t lane = 0; lane < QHI_LANES; lane++) {
        const qhi_circuit *circuit = &detector->counts->circuits[circuit_of(quartet, lane)];
        quartet->shots[lane] = lane < quartet->count ? circuit->shots : 0;
        quartet->unread[lane] = qhi_unread_qubits(measure, circuit->setting);
        quartet->marginal |= quartet->unread[lane] != 0;
        if (measure->cube)
            for (uint64_t q = 0, setting = circuit->setting; q < measure->qubits; q++, setting /= 3)
                for (size_t part = 0; part < 4; part++)
                    quartet->bases[q][part][lane] = bases[setting % 3][part];
        else
            for (size_t m = 0, unread = quartet->unread[lane]; m < detector->outcomes; m++)
                quartet->mixed[m][lane] = m & unread ? 0
                                                     : qhi_uniform_probability(measure, circuit->setting,
                                                                               qhi_narrow_outcome(m, unread));
    }
}

/* Sums over the unread qubits, in place, which leaves each lane in the order of its circuit's outcomes. */
static void sum_unread(const qhi_detector *detector, const qhi_quartet *quartet, qhi_lanes *values) {
    for (size_t lane = 0; lane < QHI_LANES; lane++)
        for (size_t m = 1; quartet->unread[lane] != 0 && m < detector->outcomes; m++) {
            double value = values[m][lane];
            values[m][lane] = 0;
            values[qhi_narrow_outcome(m, quartet->unread[lane])][lane] += value;
        }
}

/* The transpose of that. */
static void repeat_for_unread(const qhi_detector *detector, const qhi_quartet *quartet, qhi_lanes *values) {
    for (size_t lane = 0; lane < QHI_LANES; lane++)
        for (size_t m = detector->outcomes; quartet->unread[lane] != 0 && m-- > 0;)
            values[m][lane] = values[qhi_narrow_outcome(m, quartet->unread[lane])][lane];
}

QHI_INLINE void rotate(const qhi_quartet *quartet, size_t qubits, bool adjoint, qhi_complex_lanes *v) {
    size_t d = (size_t)1 << qubits;
    for (size_t q = 0, run = 1; q < qubits; q++, run *= 2) {
        qhi_lanes c = quartet->bases[q][COSINE], s = quartet->bases[q][SINE];
        qhi_lanes re = quartet->bases[q][REAL], im = quartet->bases[q][IMAGINARY];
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

QHI_INLINE qhi_complex *ket_of(const qhi_detector *detector, const qhi_quartet *quartet, qhi_matrix kets,
                               size_t lane, size_t layer) {
    return kets.data + kets.rows * (quartet->probes[lane] * detector->layers + layer);
}

/* The amplitudes of the kets that start at `first_row` of their columns. */
QHI_INLINE void measure_kets(const qhi_detector *detector, const qhi_quartet *quartet, qhi_matrix kets,
                             size_t first_row, qhi_complex_lanes *v) {
    const qhi_measure *measure = detector->counts->measure;
    for (size_t layer = 0; layer < detector->layers; layer++, v += layer_size(detector)) {
        qhi_complex *k[QHI_LANES];
        for (size_t lane = 0; lane < QHI_LANES; lane++)
            k[lane] = ket_of(detector, quartet, kets, lane, layer) + first_row;
        if (!measure->cube) {
            memset(v, 0, layer_size(detector) * sizeof *v);
            for (size_t lane = 0; lane < quartet->count; lane++)
                project(detector, detector->counts->circuits[quartet->first + lane].setting, lane, false,
                        k[lane], v);
            continue;
        }
        for (size_t i = 0; i < measure->dimension; i++) {
            v[i].re = (qhi_lanes){creal(k[0][i]), creal(k[1][i]), creal(k[2][i]), creal(k[3][i])};
            v[i].im = (qhi_lanes){cimag(k[0][i]), cimag(k[1][i]), cimag(k[2][i]), cimag(k[3][i])};
        }
        rotate(quartet, measure->qubits, false, v);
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

QHI_INLINE void predict(const qhi_detector *detector, qhi_quartet *quartet) {
    double v = detector->visibility;
    read_circuits(detector, quartet);
    measure_kets(detector, quartet, detector->kets, 0, quartet->amplitudes);
    overlap(detector, 0, quartet->amplitudes, quartet->amplitudes, quartet->ideal);
    for (size_t m = 0; m < detector->outcomes; m++)
        quartet->read[m] = v * quartet->ideal[m] + (1 - v) * quartet->mixed[m];
    misread(detector, false, quartet->read);
    quartet->p = quartet->read;
    quartet->uniform = quartet->mixed;
    if (quartet->marginal) {
        size_t bytes = detector->outcomes * sizeof(qhi_lanes);
        quartet->p = memcpy(quartet->narrowed, quartet->read, bytes);
        quartet->uniform = memcpy(quartet->narrowed + detector->outcomes, quartet->mixed, bytes);
        sum_unread(detector, quartet, quartet->p);
        sum_unread(detector, quartet, quartet->uniform);
    }
}

QHI_KERNEL(qhi_predict, predict, (const qhi_detector *detector, qhi_quartet *quartet), (detector, quartet))

QHI_INLINE void read_cells(const qhi_counts *counts, const qhi_quartet *quartet, qhi_lanes *cells) {
    size_t at[QHI_LANES];
    for (size_t lane = 0; lane < QHI_LANES; lane++)
        at[lane] = circuit_of(quartet, lane) * counts->outcomes;
    const double *w = counts->cells;
    const int32_t *n = counts->cells;
    for (size_t m = 0; m < counts->outcomes; m++) {
        qhi_lanes read = counts->wide ? (qhi_lanes){w[at[0] + m], w[at[1] + m], w[at[2] + m], w[at[3] + m]}
                                      : (qhi_lanes){n[at[0] + m], n[at[1] + m], n[at[2] + m], n[at[3] + m]};
        cells[m] = qhi_select(quartet->shots > 0, read, qhi_splat(0));
    }
}

QHI_INLINE qhi_lanes smoothed(const qhi_detector *detector, const qhi_quartet *quartet, size_t m,
                              qhi_lanes cell) {
    return (1 - detector->smoothing) * cell +
           (detector->smoothing * quartet->shots * quartet->uniform[m] + detector->floor);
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

QHI_INLINE void add_cotangents(const qhi_detector *detector, const qhi_quartet *quartet,
                               const qhi_lanes *by_ideal) {
    const qhi_measure *measure = detector->counts->measure;
    qhi_complex_lanes *v = quartet->amplitudes;
    for (size_t layer = 0; layer < detector->layers; layer++, v += layer_size(detector)) {
        double weight = weight_of(detector, layer, 0);
        for (size_t at = 0; at < layer_size(detector); at += detector->outcomes)
            for (size_t m = 0; m < detector->outcomes; m++) {
                v[at + m].re *= weight * by_ideal[m];
                v[at + m].im *= weight * by_ideal[m];
            }
        if (measure->cube)
            rotate(quartet, measure->qubits, true, v);
        for (size_t lane = 0; lane < quartet->count; lane++) {
            qhi_complex *cotangent = ket_of(detector, quartet, detector->cotangents, lane, layer);
            if (!measure->cube)
                project(detector, detector->counts->circuits[quartet->first + lane].setting, lane, true,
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

QHI_INLINE void backpropagate(const qhi_detector *detector, qhi_quartet *quartet, double *sums) {
    size_t outcomes = detector->outcomes;
    qhi_lanes *slope = quartet->spare, loss = {0}, by_visibility = {0};
    read_cells(detector->counts, quartet, slope);
    for (size_t m = 0; m < detector->counts->outcomes; m++) {
        qhi_lanes expected = smoothed(detector, quartet, m, quartet->shots * quartet->p[m]);
        qhi_lanes ratio = smoothed(detector, quartet, m, slope[m]) / expected;
        loss += expected * (ratio * qhi_lanes_log(ratio) - (ratio - 1));
        slope[m] = (1 - detector->smoothing) * quartet->shots * (1 - ratio);
    }
    sums[0] += qhi_lanes_sum(loss);
    if (quartet->marginal)
        repeat_for_unread(detector, quartet, slope);
    add_readout_gradient(detector, quartet->read, slope, sums + 1);
    misread(detector, true, slope);
    for (size_t m = 0; m < outcomes; m++) {
        by_visibility += slope[m] * (quartet->ideal[m] - quartet->mixed[m]);
        slope[m] *= detector->visibility;
    }
    sums[1 + QHI_DEPOLARIZING] -= detector->survival * qhi_lanes_sum(by_visibility);
    sums[1 + QHI_DECAY] -= detector->time * detector->visibility * qhi_lanes_sum(by_visibility);
    if (detector->delay > 0 && detector->time > 0)
        sums[1 + detector->delay] -=
            detector->noise[QHI_DECAY] * detector->visibility * qhi_lanes_sum(by_visibility);
    if (detector->first_flip)
        add_flip_gradient(detector, quartet->amplitudes, slope, sums + 1);
    add_cotangents(detector, quartet, slope);
}

QHI_KERNEL(qhi_backpropagate, backpropagate,
           (const qhi_detector *detector, qhi_quartet *quartet, double *sums), (detector, quartet, sums))

/* From derivatives of `read` to a column of the Jacobian. */
QHI_INLINE void finish_column(const qhi_detector *detector, const qhi_quartet *quartet, double factor,
                              qhi_lanes *column) {
    if (quartet->marginal)
        sum_unread(detector, quartet, column);
    for (size_t m = 0; m < detector->outcomes; m++)
        column[m] *= factor * quartet->spare[m];
}

QHI_INLINE void noise_columns(const qhi_detector *detector, const qhi_quartet *quartet, qhi_lanes *columns,
                              size_t stride) {
    size_t outcomes = detector->outcomes;
    for (size_t m = 0; m < outcomes; m++)
        columns[m] = quartet->mixed[m] - quartet->ideal[m];
    misread(detector, false, columns);
    memcpy(columns + QHI_DECAY * stride, columns, outcomes * sizeof *columns);
    finish_column(detector, quartet, detector->survival, columns);
    finish_column(detector, quartet, detector->time * detector->visibility, columns + QHI_DECAY * stride);
    for (size_t q = 0, run = outcomes / 2; q < detector->readout_qubits; q++, run /= 2) {
        qhi_lanes *by_e0 = columns + (QHI_READOUT + 2 * q) * stride, *by_e1 = by_e0 + stride;
        for (size_t m = 0; m < outcomes; m = (m + run + 1) & ~run) {
            qhi_lanes zero = quartet->read[m], one = quartet->read[m + run];
            undo_misreading(detector, q, &zero, &one);
            by_e0[m] = -zero;
            by_e0[m + run] = zero;
            by_e1[m] = one;
            by_e1[m + run] = -one;
        }
        finish_column(detector, quartet, 1, by_e0);
        finish_column(detector, quartet, 1, by_e1);
    }
    if (detector->delay)
        memset(columns + detector->delay * stride, 0, outcomes * sizeof *columns);
    for (size_t k = 0; detector->first_flip && k < detector->flips.qubits; k++) {
        qhi_lanes *column = columns + (detector->first_flip + k) * stride;
        overlap(detector, 1 + k, quartet->amplitudes, quartet->amplitudes, column);
        misread(detector, false, column);
        finish_column(detector, quartet, detector->visibility, column);
    }
}

QHI_INLINE void jacobian(const qhi_detector *detector, qhi_quartet *quartet, qhi_matrix tangents,
                         size_t parameters, qhi_lanes *columns, size_t stride) {
    for (size_t m = 0; m < detector->outcomes; m++)
        quartet->spare[m] = (1 - detector->smoothing) * quartet->shots /
                            qhi_lanes_sqrt(smoothed(detector, quartet, m, quartet->shots * quartet->p[m]));
    for (size_t k = 0; k < parameters; k++, columns += stride) {
        measure_kets(detector, quartet, tangents, k * detector->kets.rows, quartet->spare_amplitudes);
        overlap(detector, 0, quartet->amplitudes, quartet->spare_amplitudes, columns);
        misread(detector, false, columns);
        finish_column(detector, quartet, 2 * detector->visibility, columns);
    }
    noise_columns(detector, quartet, columns, stride);
}

QHI_KERNEL(qhi_jacobian, jacobian,
           (const qhi_detector *detector, qhi_quartet *quartet, qhi_matrix tangents, size_t parameters,
            qhi_lanes *columns, size_t stride),
           (detector, quartet, tangents, parameters, columns, stride))
