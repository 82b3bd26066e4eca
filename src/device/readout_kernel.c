#include "device/readout_kernel.h"

#include <string.h>

QHI_INLINE void depolarize(const qhi_device *device, const qhi_workspace *space) {
    const qhi_parameter *depolarizing = &device->parameters[device->specification.depolarizing],
                        *decay = &device->parameters[device->specification.decay];
    double time = space->total[0], survival = decay->value == 0 ? 1 : exp(-decay->value * time),
           visibility = (1 - depolarizing->value) * survival, *row = space->rows;
    for (size_t m = 0; m < device->experiment->outcomes; m++, row += device->width) {
        double contrast = row[0] - space->mixed[m], by_time = -decay->value * visibility * contrast;
        for (size_t k = 0; k < device->engine_width; k += QHI_LANES)
            QHI_LANES_AT(row + k) =
                visibility * QHI_LANES_AT(row + k) + by_time * QHI_LANES_AT(space->total + k);
        row[0] = space->mixed[m] + visibility * contrast;
        qhi_add_slope(row, depolarizing->column, -survival * contrast);
        qhi_add_slope(row, decay->column, -decay->scale * time * visibility * contrast);
    }
}

/* A share of what `source` was goes from one row to another. */
QHI_INLINE void transfer(const qhi_parameter *share, size_t width, const double *source, double *from,
                         double *to) {
    for (size_t k = 0; share->value != 0 && k < width; k += QHI_LANES) {
        QHI_LANES_AT(from + k) -= share->value * QHI_LANES_AT(source + k);
        QHI_LANES_AT(to + k) += share->value * QHI_LANES_AT(source + k);
    }
    qhi_add_slope(from, share->column, -source[0]);
    qhi_add_slope(to, share->column, source[0]);
}

QHI_INLINE void confuse(const qhi_device *device, const qhi_workspace *space) {
    const qhi_specification *model = &device->specification;
    size_t width = device->width, outcomes = device->experiment->outcomes;
    memcpy(space->spare, space->rows, outcomes * width * sizeof(double));
    for (const qhi_confusion *one = model->confusions; one < model->confusions + model->confusion_count;
         one++)
        for (size_t m = 0; m < outcomes; m++)
            if ((m & one->mask) == one->from)
                transfer(&device->parameters[one->parameter], width, space->spare + m * width,
                         space->rows + m * width, space->rows + (m ^ one->from ^ one->to) * width);
}

QHI_INLINE void misread_bit(const qhi_device *device, const qhi_site *site, double *low, double *high) {
    const qhi_parameter *zero = &device->parameters[site->misread[0][1]],
                        *one = &device->parameters[site->misread[1][0]];
    double was_low = low[0], was_high = high[0];
    for (size_t k = 0; k < device->width; k += QHI_LANES) {
        qhi_lanes moved = zero->value * QHI_LANES_AT(low + k) - one->value * QHI_LANES_AT(high + k);
        QHI_LANES_AT(low + k) -= moved;
        QHI_LANES_AT(high + k) += moved;
    }
    qhi_add_slope(low, zero->column, -was_low);
    qhi_add_slope(high, zero->column, was_low);
    qhi_add_slope(low, one->column, was_high);
    qhi_add_slope(high, one->column, -was_high);
}

/* The rows of a site's digits lie `apart`. */
QHI_INLINE void misread_digit(const qhi_device *device, const qhi_site *site, size_t digits, size_t apart,
                              double *spare, double *rows) {
    size_t width = device->width;
    for (size_t from = 0; from < digits; from++)
        for (size_t k = 0; k < width; k += QHI_LANES)
            QHI_LANES_AT(spare + from * width + k) = QHI_LANES_AT(rows + from * apart + k);
    for (size_t from = 0; from < digits; from++)
        for (size_t to = 0; to < digits; to++)
            if (site->misread[from][to])
                transfer(&device->parameters[site->misread[from][to]], width, spare + from * width,
                         rows + from * apart, rows + to * apart);
}

QHI_INLINE void sum_digits(size_t digits, size_t width, size_t apart, const double *rows, double *sum) {
    for (size_t k = 0; k < width; k += QHI_LANES) {
        qhi_lanes total = QHI_LANES_AT(rows + k);
        for (size_t digit = 1; digit < digits; digit++)
            total += QHI_LANES_AT(rows + digit * apart + k);
        QHI_LANES_AT(sum + k) = total;
    }
}

/* From the first site down, so that dropping a digit leaves those still to come in their places. */
QHI_INLINE void misread(const qhi_device *device, size_t unread, const qhi_workspace *space) {
    const qhi_experiment *experiment = device->experiment;
    size_t width = device->width, run = experiment->outcomes, blocks = 1;
    for (size_t q = experiment->read_sites; q-- > 0;) {
        const qhi_site *site = &device->specification.sites[q];
        size_t digits = experiment->digits[q];
        bool is_unread = unread >> q & 1;
        run = digits == 2 ? run / 2 : run / digits;
        for (size_t block = 0; digits > 1 && block < blocks; block++)
            for (size_t m = 0; m < run; m++) {
                double *rows = space->rows + (block * digits * run + m) * width;
                if (is_unread)
                    sum_digits(digits, width, run * width, rows, space->rows + (block * run + m) * width);
                else if (digits == 2)
                    misread_bit(device, site, rows, rows + run * width);
                else
                    misread_digit(device, site, digits, run * width, space->spare, rows);
            }
        blocks *= is_unread ? 1 : digits;
    }
}

QHI_INLINE void respond(const qhi_device *device, size_t outcomes, const qhi_workspace *space) {
    const qhi_specification *model = &device->specification;
    size_t width = device->width;
    memcpy(space->spare, space->rows, outcomes * width * sizeof(double));
    memset(space->rows, 0, model->channels * width * sizeof(double));
    for (size_t channel = 0; channel < model->channels; channel++)
        for (size_t m = 0; m < outcomes; m++) {
            const qhi_parameter *level =
                &device->parameters[model->levels[channel * device->experiment->outcomes + m]];
            double *row = space->rows + channel * width, *population = space->spare + m * width;
            for (size_t k = 0; k < width; k += QHI_LANES)
                QHI_LANES_AT(row + k) += level->value * QHI_LANES_AT(population + k);
            qhi_add_slope(row, level->column, level->scale * population[0]);
        }
}

QHI_INLINE void read_rows(const qhi_device *device, size_t unread, size_t outcomes,
                          const qhi_workspace *space) {
    if (device->specification.depolarizing || device->specification.decay)
        depolarize(device, space);
    if (device->specification.confusion_count > 0)
        confuse(device, space);
    misread(device, unread, space);
    if (device->specification.channels > 0)
        respond(device, outcomes, space);
}

QHI_KERNEL(qhi_read_rows, read_rows,
           (const qhi_device *device, size_t unread, size_t outcomes, const qhi_workspace *space),
           (device, unread, outcomes, space))
