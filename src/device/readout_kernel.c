#include "device/readout_kernel.h"

#include <string.h>

/* Past this a state has decayed altogether, and qhi_lanes_exp has no meaning. */
static const double MOST_EXPONENT = 699;

QHI_INLINE void find_survivals(double rate, size_t count, double *times, double *survivals) {
    for (size_t k = count; k % QHI_LANES; k++)
        times[k] = 0;
    for (size_t k = 0; k < count; k += QHI_LANES) {
        qhi_lanes time = QHI_LANES_AT(times + k), exponent = rate * qhi_select(time < 0, qhi_splat(0), time);
        QHI_LANES_AT(survivals + k) =
            qhi_lanes_exp(-qhi_select(exponent > MOST_EXPONENT, qhi_splat(MOST_EXPONENT), exponent));
    }
}

/* p becomes v p + (1 - v) mixed, where v = (1 - depolarizing) exp(-decay t). The vectors go from the last, so
   that the values are there for all. */
QHI_INLINE void depolarize(const qhi_device *device, const qhi_queue *queue, size_t first, size_t count,
                           const double *slopes, size_t columns) {
    const qhi_parameter depolarizing = device->parameters[device->specification.depolarizing],
                        decay = device->parameters[device->specification.decay];
    const size_t width = device->width, outcomes = device->experiment->outcomes;
    const double *times = queue->times, *survivals = queue->survivals, *mixed = queue->mixed;
    find_survivals(decay.value, count, queue->times, queue->survivals);
    for (size_t k = columns; k > 0;) {
        k -= QHI_LANES;
        const qhi_lanes value = QHI_LANES_AT(device->value_unit + k),
                        by_rate = decay.scale * QHI_LANES_AT(decay.unit + k),
                        by_share = QHI_LANES_AT(depolarizing.unit + k);
        qhi_lanes by_time = {0};
        if (k < device->engine_width)
            by_time = decay.value * (1 - value) * QHI_LANES_AT(slopes + k);
        double *row = queue->rows + first * outcomes * width;
        for (size_t circuit = 0; circuit < count; circuit++) {
            double survival = survivals[circuit], visibility = (1 - depolarizing.value) * survival;
            qhi_lanes falls = survival * by_share, lost = (1 - visibility) * value;
            if (times[circuit] >= 0)
                falls += visibility * (times[circuit] * by_rate + by_time);
            for (size_t m = 0; m < outcomes; m++, row += width)
                QHI_LANES_AT(row + k) =
                    visibility * QHI_LANES_AT(row + k) + (mixed[m] * (lost + falls) - row[0] * falls);
        }
    }
}

QHI_KERNEL(qhi_depolarize, depolarize,
           (const qhi_device *device, const qhi_queue *queue, size_t first, size_t count,
            const double *slopes, size_t columns),
           (device, queue, first, count, slopes, columns))

/* A share of what `source` was goes from one row to another. */
QHI_INLINE void transfer(const qhi_parameter *chance, size_t width, const double *source, double *from,
                         double *to) {
    for (size_t k = 0; k < width; k += QHI_LANES) {
        qhi_lanes moved =
            chance->value * QHI_LANES_AT(source + k) + source[0] * QHI_LANES_AT(chance->unit + k);
        QHI_LANES_AT(from + k) -= moved;
        QHI_LANES_AT(to + k) += moved;
    }
}

QHI_INLINE void confuse(const qhi_device *device, const qhi_queue *queue) {
    const qhi_specification *model = &device->specification;
    size_t width = device->width, rows = queue->count * device->experiment->outcomes;
    memcpy(queue->spare, queue->rows, rows * width * sizeof(double));
    for (const qhi_confusion *one = model->confusions; one < model->confusions + model->confusion_count;
         one++)
        for (size_t m = 0; m < rows; m++) /* the circuit is in the bits above the outcome's */
            if ((m & one->mask) == one->from)
                transfer(&device->parameters[one->parameter], width, queue->spare + m * width,
                         queue->rows + m * width, queue->rows + (m ^ one->from ^ one->to) * width);
}

/* The rows of one site's digits lie `run` rows apart, and that pattern comes `blocks` times. */
typedef struct {
    size_t digits, run, blocks, width;
    double *rows;
} digit_rows;

/* The vectors go from the last, so that the values are there for all. Where the compiler knows the number of
   digits, they stay in registers. */
QHI_INLINE void misread_digits(const qhi_device *device, const qhi_site *site, size_t digits, digit_rows all,
                               size_t columns) {
    const size_t apart = all.run * all.width;
    double chances[QHI_MAX_DIGITS][QHI_MAX_DIGITS], *rows = all.rows;
    const double *units[QHI_MAX_DIGITS][QHI_MAX_DIGITS];
    for (size_t from = 0; from < digits; from++)
        for (size_t to = 0; to < digits; to++) {
            chances[from][to] = device->parameters[site->misread[from][to]].value;
            units[from][to] = device->parameters[site->misread[from][to]].unit;
        }
    for (size_t block = 0; block < all.blocks; block++, rows += (digits - 1) * apart)
        for (const double *end = rows + apart; rows < end; rows += all.width)
            for (size_t k = columns; k > 0;) {
                qhi_lanes after[QHI_MAX_DIGITS];
                k -= QHI_LANES;
                for (size_t to = 0; to < digits; to++)
                    after[to] = QHI_LANES_AT(rows + to * apart + k);
#pragma GCC unroll 3
                for (size_t from = 0; from < digits; from++)
#pragma GCC unroll 3
                    for (size_t to = 0; to < digits; to++)
                        if (to != from) {
                            qhi_lanes moved = chances[from][to] * QHI_LANES_AT(rows + from * apart + k) +
                                              rows[from * apart] * QHI_LANES_AT(units[from][to] + k);
                            after[from] -= moved;
                            after[to] += moved;
                        }
                for (size_t to = 0; to < digits; to++)
                    QHI_LANES_AT(rows + to * apart + k) = after[to];
            }
}

QHI_INLINE void sum_digits(digit_rows all) {
    const size_t apart = all.run * all.width;
    for (size_t block = 0; block < all.blocks; block++)
        for (size_t k = 0; k < apart; k += QHI_LANES) {
            const double *first = all.rows + block * all.digits * apart + k;
            qhi_lanes total = QHI_LANES_AT(first) + QHI_LANES_AT(first + apart);
            for (size_t digit = 2; digit < all.digits; digit++)
                total += QHI_LANES_AT(first + digit * apart);
            QHI_LANES_AT(all.rows + block * apart + k) = total;
        }
}

/* Most likelihoods that hold the readout hold it at no error. */
QHI_INLINE bool is_misread(const qhi_site *site, size_t digits) {
    for (size_t from = 0; from < digits; from++)
        for (size_t to = 0; to < digits; to++)
            if (site->misread[from][to])
                return true;
    return false;
}

/* From the first site down, so that dropping a digit leaves those still to come in their places. */
QHI_INLINE void misread(const qhi_device *device, const qhi_queue *queue, size_t unread, size_t columns) {
    const qhi_experiment *experiment = device->experiment;
    digit_rows all = {0, experiment->outcomes, queue->count, device->width, queue->rows};
    if (device->specification.confusion_count > 0)
        confuse(device, queue);
    for (size_t q = experiment->read_sites; q-- > 0;) {
        const qhi_site *site = &device->specification.sites[q];
        all.digits = experiment->digits[q];
        all.run /= all.digits;
        if (all.digits > 1 && unread >> q & 1) {
            sum_digits(all);
            continue;
        }
        if (all.digits == 2 && is_misread(site, 2))
            misread_digits(device, site, 2, all, columns);
        else if (all.digits == 3 && is_misread(site, 3))
            misread_digits(device, site, 3, all, columns);
        else if (all.digits > 3)
            misread_digits(device, site, all.digits, all, columns);
        all.blocks *= all.digits;
    }
}

QHI_KERNEL(qhi_misread, misread,
           (const qhi_device *device, const qhi_queue *queue, size_t unread, size_t columns),
           (device, queue, unread, columns))

QHI_INLINE void respond(const qhi_device *device, const qhi_predictions *read, double *channels) {
    const qhi_specification *model = &device->specification;
    const size_t width = device->width;
    memset(channels, 0, read->count * model->channels * width * sizeof(double));
    for (size_t channel = 0; channel < model->channels; channel++)
        for (size_t m = 0; m < read->outcomes; m++) {
            const qhi_parameter level =
                device->parameters[model->levels[channel * device->experiment->outcomes + m]];
            for (size_t circuit = 0; circuit < read->count; circuit++) {
                double *row = channels + (circuit * model->channels + channel) * width;
                const double *population = read->rows + (circuit * read->outcomes + m) * width;
                for (size_t k = 0; k < width; k += QHI_LANES)
                    QHI_LANES_AT(row + k) += level.value * QHI_LANES_AT(population + k) +
                                             level.scale * population[0] * QHI_LANES_AT(level.unit + k);
            }
        }
}

QHI_KERNEL(qhi_respond, respond, (const qhi_device *device, const qhi_predictions *read, double *channels),
           (device, read, channels))
