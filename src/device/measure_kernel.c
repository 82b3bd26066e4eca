#include "device/measure_kernel.h"

#include <string.h>

/* Whether a setting reads the basis states as they are. */
QHI_INLINE bool reads_directly(const qhi_device *device, uint64_t setting) {
    const qhi_measure *measure = device->experiment->measure;
    return measure->cube && (setting == measure->settings - 1 || (setting + 1) % measure->settings == 0);
}

QHI_INLINE double *outcome_row(const qhi_device *device, double *rows, size_t state) {
    return rows + (device->outcome_of ? device->outcome_of[state] : state) * device->width;
}

/* Copies one of the states to the places of its entries in a whole one. */
QHI_INLINE void spread_out(qhi_states states, size_t index, size_t width, double *whole) {
    const double *row = states.rows + index * states.apart;
    for (size_t entry = 0; entry < states.size; entry++, row += states.stride)
        for (size_t k = 0, at = (states.kept ? states.kept[entry] : entry) * width; k < width; k += QHI_LANES)
            QHI_LANES_AT(whole + at + k) = QHI_LANES_AT(row + k);
}

/* The pulse of a site's setting, with the columns of its errors. */
typedef struct {
    const qhi_pulse *pulse; /* NULL for Z */
    size_t columns[QHI_PULSE_ORDERS];
} basis;

QHI_INLINE void find_bases(const qhi_device *device, uint64_t setting, basis *bases) {
    for (size_t q = 0; q < device->experiment->program->sites; q++, setting /= 3) {
        const qhi_site *site = &device->specification.sites[q];
        size_t pulse = qhi_setting_pulse(setting);
        bases[q] =
            (basis){pulse > 0 ? &device->pulses[q][pulse] : NULL,
                    {0, device->parameters[site->angle].column, device->parameters[site->phase].column}};
    }
}

/* The pair (a, b) becomes its overlaps with U|0> and U|1>, where U has a real diagonal c and U[1][0] = s. */
QHI_INLINE void undo_pulse(const basis *turn, size_t width, size_t apart, double *re, double *im) {
    const qhi_complex *first = turn->pulse->kets[QHI_ITSELF][0];
    double c = creal(first[0]), s_re = creal(first[1]), s_im = cimag(first[1]);
    qhi_complex before[] = {qhi_cartesian(re[0], im[0]), qhi_cartesian(re[apart], im[apart])};
    for (size_t k = 0; k < width; k += QHI_LANES) {
        qhi_complex_lanes a = {QHI_LANES_AT(re + k), QHI_LANES_AT(im + k)},
                          b = {QHI_LANES_AT(re + apart + k), QHI_LANES_AT(im + apart + k)};
        QHI_LANES_AT(re + k) = c * a.re + s_re * b.re + s_im * b.im;
        QHI_LANES_AT(im + k) = c * a.im + s_re * b.im - s_im * b.re;
        QHI_LANES_AT(re + apart + k) = c * b.re - s_re * a.re + s_im * a.im;
        QHI_LANES_AT(im + apart + k) = c * b.im - s_re * a.im - s_im * a.re;
    }
    for (size_t order = QHI_BY_ANGLE; order < QHI_PULSE_ORDERS; order++)
        for (size_t bit = 0; turn->columns[order] > 0 && bit < 2; bit++) {
            const qhi_complex *ket = turn->pulse->kets[order][bit];
            qhi_complex slope = qhi_times(conj(ket[0]), before[0]) + qhi_times(conj(ket[1]), before[1]);
            re[bit * apart + turn->columns[order]] += creal(slope);
            im[bit * apart + turn->columns[order]] += cimag(slope);
        }
}

QHI_INLINE void undo_pulses(const qhi_program *program, const basis *bases, size_t width, double *whole) {
    const size_t half = program->dimension * width;
    for (size_t q = 0; q < program->sites; q++) {
        size_t run = program->strides[q] * width;
        for (size_t block = 0; bases[q].pulse && block < half; block += run * program->levels[q])
            for (size_t at = block; at < block + run; at += width)
                undo_pulse(&bases[q], width, run, whole + at, whole + half + at);
    }
}

/* d(w |a|^2) = 2 w Re conj(a) da + |a|^2 dw, which in column 0 counts the value three times. */
QHI_INLINE void add_square(size_t width, const double *re, const double *im, double share,
                           const double *weight, double *row) {
    const qhi_lanes a = qhi_splat(re[0]), b = qhi_splat(im[0]), square = share * (a * a + b * b),
                    twice = 2 * share * qhi_splat(weight[0]);
    qhi_lanes factor = twice * (qhi_lanes){0, 1, 1, 1};
    for (size_t k = 0; k < width; k += QHI_LANES, factor = twice)
        QHI_LANES_AT(row + k) += factor * (a * QHI_LANES_AT(re + k) + b * QHI_LANES_AT(im + k)) +
                                 square * QHI_LANES_AT(weight + k);
}

/* <vector|ket>: its real row, then its imaginary row. */
QHI_INLINE void project(const qhi_complex *vector, size_t d, size_t width, const double *whole,
                        double *projected) {
    for (size_t k = 0; k < width; k += QHI_LANES) {
        qhi_complex_lanes sum = {{0}, {0}};
        for (size_t i = 0, at = k; i < d; i++, at += width) {
            qhi_lanes re = QHI_LANES_AT(whole + at), im = QHI_LANES_AT(whole + d * width + at);
            sum.re += creal(vector[i]) * re + cimag(vector[i]) * im;
            sum.im += creal(vector[i]) * im - cimag(vector[i]) * re;
        }
        QHI_LANES_AT(projected + k) = sum.re;
        QHI_LANES_AT(projected + width + k) = sum.im;
    }
}

QHI_INLINE void add_own_squares(const qhi_device *device, const qhi_measurement *task, const double *weight,
                                double *whole, double *rows) {
    const qhi_measure *measure = device->experiment->measure;
    size_t width = device->engine_width, unread = qhi_unread_qubits(measure, task->setting);
    double *projected = whole + 2 * measure->dimension * width;
    for (size_t m = 0; m < qhi_setting_outcomes(measure, task->setting); m++) {
        qhi_matrix factor = qhi_operator_factor(&measure->effects, measure->first_effect[task->setting] + m);
        for (size_t r = 0; r < factor.cols; r++) {
            project(qhi_columns(factor, r, 1).data, measure->dimension, width, whole, projected);
            add_square(width, projected, projected + width, task->share, weight,
                       rows + qhi_widen_outcome(m, unread) * device->width);
        }
    }
}

QHI_INLINE void add_squares(const qhi_device *device, qhi_measurement task, qhi_states kets, size_t width,
                            const double *weight) {
    const size_t amplitudes = kets.size / 2;
    for (size_t k = 0; k < amplitudes; k++) {
        const double *re = kets.rows + k * kets.stride;
        double *row = outcome_row(device, task.rows, kets.kept ? kets.kept[k] : k);
        for (size_t index = 0; index < task.count; index++, re += kets.apart, row += task.apart)
            add_square(width, re, re + amplitudes * kets.stride, task.share, weight, row);
    }
}

QHI_INLINE void measure_kets(size_t width, const qhi_device *device, const qhi_measurement *task,
                             const qhi_states *kets, const double *weight, double *work) {
    const qhi_program *program = device->experiment->program;
    const qhi_states whole = {2 * program->dimension, width, 0, NULL, work};
    qhi_measurement one = {task->setting, task->share, 1, 0, task->rows};
    basis bases[QHI_MAX_QUBITS];
    if (reads_directly(device, task->setting)) {
        add_squares(device, *task, *kets, width, weight);
        return;
    }
    if (device->experiment->measure->cube)
        find_bases(device, task->setting, bases);
    for (size_t index = 0; index < task->count; index++, one.rows += task->apart) {
        if (kets->size < whole.size)
            memset(work, 0, whole.size * width * sizeof *work);
        spread_out(*kets, index, width, work);
        if (device->experiment->measure->cube) {
            undo_pulses(program, bases, width, work);
            add_squares(device, one, whole, width, weight);
        } else {
            add_own_squares(device, task, weight, work, one.rows);
        }
    }
}

QHI_KERNEL_BY_WIDTH(qhi_measure_kets, measure_kets, device->engine_width,
                    (const qhi_device *device, const qhi_measurement *task, const qhi_states *kets,
                     const double *weight, double *work),
                    (device, task, kets, weight, work))

QHI_INLINE void add_row(size_t width, double factor, const double *other, double *row) {
    for (size_t k = 0; k < width; k += QHI_LANES)
        QHI_LANES_AT(row + k) += factor * QHI_LANES_AT(other + k);
}

/* Adds a multiple of one entry of each state to one row of each circuit. */
QHI_INLINE void add_entry(size_t width, qhi_measurement task, qhi_states states, size_t entry, double factor,
                          double *row) {
    const double *other = states.rows + entry * states.stride;
    for (size_t index = 0; index < task.count; index++, other += states.apart, row += task.apart)
        add_row(width, factor, other, row);
}

QHI_INLINE void measure_by_effects(const qhi_device *device, const qhi_measurement *task,
                                   const qhi_states *states, const double *effects) {
    const qhi_measure *measure = device->experiment->measure;
    effects += measure->first_effect[task->setting] * states->size;
    for (size_t m = 0; m < qhi_setting_outcomes(measure, task->setting); m++) {
        size_t place = qhi_widen_outcome(m, qhi_unread_qubits(measure, task->setting));
        for (size_t entry = 0; entry < states->size; entry++)
            add_entry(device->engine_width, *task, *states, entry, task->share * *effects++,
                      task->rows + place * device->width);
    }
}

QHI_KERNEL(qhi_measure_by_effects, measure_by_effects,
           (const qhi_device *device, const qhi_measurement *task, const qhi_states *states,
            const double *effects),
           (device, task, states, effects))

/* Levels 0 and 1 of a site become the outcomes (1 +- n.sigma) / 2, for one entry (I, J) of the other sites.
   `straight` is at M[(0, I), (0, J)] and `crossed` at M[(0, J), (0, I)]; level 1 lies `down` and `right`. The
   part of Y is imaginary, which in M transposes. */
QHI_INLINE void measure_pair(const basis *turn, size_t width, const double *straight, const double *crossed,
                             size_t down, size_t right, double *zero, double *one) {
    const double *n = turn->pulse->bloch[QHI_ITSELF];
    for (size_t k = 0; k < width; k += QHI_LANES) {
        qhi_lanes low = QHI_LANES_AT(straight + k), high = QHI_LANES_AT(straight + down + right + k);
        qhi_lanes along = n[1] * (QHI_LANES_AT(straight + right + k) + QHI_LANES_AT(straight + down + k)) +
                          n[2] * (QHI_LANES_AT(crossed + down + k) - QHI_LANES_AT(crossed + right + k)) +
                          n[3] * (low - high);
        QHI_LANES_AT(zero + k) = 0.5 * (low + high + along);
        QHI_LANES_AT(one + k) = 0.5 * (low + high - along);
    }
    for (size_t order = QHI_BY_ANGLE; order < QHI_PULSE_ORDERS; order++) {
        n = turn->pulse->bloch[order];
        double slope =
            0.5 * (n[1] * (straight[right] + straight[down]) + n[2] * (crossed[down] - crossed[right]) +
                   n[3] * (straight[0] - straight[down + right]));
        qhi_add_slope(zero, turn->columns[order], slope);
        qhi_add_slope(one, turn->columns[order], -slope);
    }
}

/* From a matrix on this site and `rest` states of the others, to one on the others for each of its levels. */
QHI_INLINE void measure_site(const basis *turn, size_t levels, size_t rest, size_t width, const double *in,
                             double *out) {
    size_t line = levels * rest * width, down = rest * line, right = rest * width,
           block = rest * rest * width;
    for (size_t i = 0; i < rest; i++)
        for (size_t j = 0; j < rest; j++, out += width) {
            const double *straight = in + i * line + j * width;
            if (turn->pulse)
                measure_pair(turn, width, straight, in + j * line + i * width, down, right, out, out + block);
            for (size_t level = turn->pulse ? 2 : 0; level < levels; level++)
                for (size_t k = 0; k < width; k += QHI_LANES)
                    QHI_LANES_AT(out + level * block + k) =
                        QHI_LANES_AT(straight + level * (down + right) + k);
        }
}

/* `work` has room for 3 / 4 of the state. */
QHI_INLINE void measure_density(const qhi_device *device, const basis *bases, size_t width,
                                const double *state, double share, double *work, double *rows) {
    const qhi_program *program = device->experiment->program;
    size_t d = program->dimension, blocks = 1;
    double *halves[] = {work, work + d * d / 2 * width};
    for (size_t done = 0, q = program->sites; q-- > 0; done++) {
        size_t levels = program->levels[q], rest = program->strides[q], size = levels * rest * rest * width;
        for (size_t block = 0; block < blocks; block++)
            measure_site(&bases[q], levels, rest, width, state + block * levels * size,
                         halves[done % 2] + block * size);
        state = halves[done % 2];
        blocks *= levels;
    }
    for (size_t i = 0; i < d; i++)
        add_row(width, share, state + i * width, outcome_row(device, rows, i));
}

QHI_INLINE void measure_densities(size_t width, const qhi_device *device, const qhi_measurement *task,
                                  const qhi_states *states, double *work) {
    const size_t d = device->experiment->program->dimension;
    basis bases[QHI_MAX_QUBITS];
    if (reads_directly(device, task->setting)) {
        for (size_t entry = 0, state = 0; entry < states->size; entry++) {
            while (state * (d + 1) < states->kept[entry])
                state++;
            if (state * (d + 1) == states->kept[entry])
                add_entry(width, *task, *states, entry, task->share, outcome_row(device, task->rows, state));
        }
        return;
    }
    find_bases(device, task->setting, bases);
    for (size_t index = 0; index < task->count; index++) {
        if (states->size < d * d)
            spread_out(*states, index, width, work);
        measure_density(device, bases, width,
                        states->size < d * d ? work : states->rows + index * states->apart, task->share,
                        work + d * d * width, task->rows + index * task->apart);
    }
}

QHI_KERNEL_BY_WIDTH(qhi_measure_densities, measure_densities, device->engine_width,
                    (const qhi_device *device, const qhi_measurement *task, const qhi_states *states,
                     double *work),
                    (device, task, states, work))
