#include "device/readout_kernel.h"

#include <string.h>

QHI_INLINE void set_visibility(const qhi_device *device, qhi_time duration, double *row) {
    const qhi_parameter *depolarizing = &device->parameters[device->specification.depolarizing],
                        *decay = &device->parameters[device->specification.decay];
    double survival = decay->value == 0 ? 1 : exp(-decay->value * duration.value),
           visibility = (1 - depolarizing->value) * survival;
    for (size_t k = 0; k < device->width; k += QHI_LANES) {
        qhi_lanes value = QHI_LANES_AT(device->value_unit + k),
                  exponent = decay->scale * duration.value * QHI_LANES_AT(decay->unit + k);
        if (k < device->engine_width)
            exponent += decay->value * (1 - value) * QHI_LANES_AT(duration.slopes + k);
        QHI_LANES_AT(row + k) =
            visibility * (value - exponent) - survival * QHI_LANES_AT(depolarizing->unit + k);
    }
}

QHI_KERNEL(qhi_set_visibility, set_visibility, (const qhi_device *device, qhi_time duration, double *row),
           (device, duration, row))

QHI_INLINE void depolarize(const qhi_device *device, const qhi_workspace *space) {
    const double *visibility = space->visibility;
    const size_t width = device->width, outcomes = device->experiment->outcomes;
    double *row = space->rows;
    for (size_t m = 0; m < outcomes; m++, row += width) {
        double contrast = row[0] - space->mixed[m];
        qhi_lanes rest = {(1 - visibility[0]) * space->mixed[m], 0, 0, 0},
                  factor = {0, contrast, contrast, contrast};
        for (size_t k = 0; k < width; k += QHI_LANES, rest = qhi_splat(0), factor = qhi_splat(contrast))
            QHI_LANES_AT(row + k) =
                visibility[0] * QHI_LANES_AT(row + k) + (factor * QHI_LANES_AT(visibility + k) + rest);
    }
}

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

/* The rows of a site's digits lie `apart`, and `run` such sets lie in turn. The vectors go from the last, so
   that the values are there for all. Where the compiler knows the number of digits, they stay in registers.
 */
QHI_INLINE void misread_digits(const qhi_device *device, const qhi_site *site, size_t digits, size_t run,
                               size_t columns, double *rows) {
    const size_t width = device->width, apart = run * width;
    double chances[QHI_MAX_DIGITS][QHI_MAX_DIGITS];
    const double *units[QHI_MAX_DIGITS][QHI_MAX_DIGITS];
    for (size_t from = 0; from < digits; from++)
        for (size_t to = 0; to < digits; to++) {
            chances[from][to] = device->parameters[site->misread[from][to]].value;
            units[from][to] = device->parameters[site->misread[from][to]].unit;
        }
    for (const double *end = rows + apart; rows < end; rows += width)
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

QHI_INLINE void sum_digits(size_t digits, size_t width, size_t apart, const double *rows, double *sum) {
    for (size_t k = 0; k < width; k += QHI_LANES) {
        qhi_lanes total = QHI_LANES_AT(rows + k);
        for (size_t digit = 1; digit < digits; digit++)
            total += QHI_LANES_AT(rows + digit * apart + k);
        QHI_LANES_AT(sum + k) = total;
    }
}

/* From the first site down, so that dropping a digit leaves those still to come in their places. */
QHI_INLINE void misread(const qhi_device *device, size_t unread, size_t columns, const qhi_workspace *space) {
    const qhi_experiment *experiment = device->experiment;
    size_t width = device->width, run = experiment->outcomes, blocks = 1;
    for (size_t q = experiment->read_sites; q-- > 0;) {
        const qhi_site *site = &device->specification.sites[q];
        size_t digits = experiment->digits[q];
        bool is_unread = unread >> q & 1;
        run = digits == 2 ? run / 2 : run / digits;
        for (size_t block = 0; digits > 1 && block < blocks; block++) {
            double *rows = space->rows + block * digits * run * width;
            if (is_unread)
                for (size_t m = 0; m < run; m++)
                    sum_digits(digits, width, run * width, rows + m * width,
                               space->rows + (block * run + m) * width);
            else if (digits == 2)
                misread_digits(device, site, 2, run, columns, rows);
            else if (digits == 3)
                misread_digits(device, site, 3, run, columns, rows);
            else
                misread_digits(device, site, digits, run, columns, rows);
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

QHI_INLINE void read_rows(const qhi_device *device, size_t unread, size_t outcomes, size_t columns,
                          const qhi_workspace *space) {
    if (device->specification.depolarizing || device->specification.decay)
        depolarize(device, space);
    if (device->specification.confusion_count > 0)
        confuse(device, space);
    misread(device, unread, columns, space);
    if (device->specification.channels > 0)
        respond(device, outcomes, space);
}

QHI_KERNEL(qhi_read_rows, read_rows,
           (const qhi_device *device, size_t unread, size_t outcomes, size_t columns,
            const qhi_workspace *space),
           (device, unread, outcomes, columns, space))
