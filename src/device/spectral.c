/* A fast path for kets, where each circuit is one evolution under the backgrounds and circuits are sorted by
   time. Many probes go at once through an eigendecomposition or a Chebyshev series, so it suits dense, stiff
   and large Hamiltonians. */
#include "base/fiber.h"
#include "device/measure_kernel.h"
#include "device/readout.h"

#include <string.h>

typedef struct {
    qhi_engine base;
    qhi_device *device;
    qhi_evolution **evolutions; /* by branch */
    double *coefficients;
    /* The distinct probes, and the circuits in the order of the walk, with the place of each one's probe. */
    size_t capacity, probe_count, *order, *places;
    uint64_t *probes;
    /* A probe's derivatives by its pulses' errors evolve beside it. */
    size_t pulse_errors, error_columns[2 * QHI_MAX_QUBITS], error_kinds[2 * QHI_MAX_QUBITS];
    qhi_matrix inputs, input_tangents;
    /* Of the probes last advanced, branch after branch. */
    qhi_matrix outputs, output_tangents, term_tangents;
    size_t first, count;
    bool differentiates;
    double *duration, *re, *im, *work;
} spectral;

static size_t find_probe(const qhi_circuit *sorted, size_t length, uint64_t probe) {
    size_t low = 0;
    while (length > 1) {
        size_t half = length / 2;
        low += sorted[low + half].probe <= probe ? half : 0;
        length -= half;
    }
    return low;
}

/* Numbers the probes as they first appear, so that those of one time lie together even in a sample. */
static qhi_status place_probes(qhi_context *context, spectral *self) {
    const qhi_experiment *experiment = self->device->experiment;
    const qhi_circuit *circuits = experiment->circuits;
    size_t groups = 0, *place_of; /* plus 1 */
    QHI_NEW(context, self->probes, experiment->length);
    QHI_NEW(context, self->places, experiment->length);
    const qhi_block *mark = context->newest;
    qhi_circuit *sorted;
    for (size_t index = 0; index < experiment->length; index++)
        if (index == 0 || circuits[index].probe != circuits[index - 1].probe)
            self->probes[groups++] = circuits[index].probe;
    QHI_NEW_ZEROS(context, sorted, groups);
    QHI_NEW_ZEROS(context, place_of, groups);
    for (size_t k = 0; k < groups; k++)
        sorted[k].probe = self->probes[k];
    qhi_circuits_sort(sorted, groups);
    for (size_t index = 0; index < experiment->length; index++) {
        size_t *place = &place_of[find_probe(sorted, groups, circuits[index].probe)];
        if (*place == 0) {
            self->probes[self->probe_count] = circuits[index].probe;
            *place = ++self->probe_count;
        }
        self->places[index] = *place - 1;
    }
    qhi_release(context, mark);
    return QHI_OK;
}

/* As many probes as it holds go through all their times, and then the next. */
static qhi_status order_circuits(qhi_context *context, spectral *self) {
    size_t length = self->device->experiment->length, batches = self->probe_count / self->capacity + 1,
           *starts;
    QHI_NEW(context, self->order, length);
    QHI_NEW_ZEROS(context, starts, batches + 1);
    for (size_t index = 0; index < length; index++)
        starts[self->places[index] / self->capacity + 1]++;
    for (size_t batch = 0; batch < batches; batch++)
        starts[batch + 1] += starts[batch];
    for (size_t index = 0; index < length; index++)
        self->order[starts[self->places[index] / self->capacity]++] = index;
    return QHI_OK;
}

static qhi_draw draw_term(const qhi_device *device, size_t branch, size_t term) {
    qhi_values values = qhi_branch_values(device, branch);
    size_t parameter = device->specification.backgrounds[term].parameter;
    return parameter > 0 ? qhi_draw_parameter(&values, parameter) : (qhi_draw){.value = 1};
}

static void prepare(spectral *self, size_t base) {
    const qhi_device *device = self->device;
    const qhi_probes *probes = device->experiment->probes;
    size_t count = qhi_min(self->capacity, self->probe_count - base), n = device->experiment->program->sites;
    for (size_t place = 0; probes->family != QHI_PRODUCT_PROBES && place < count; place++)
        qhi_probe_factor(probes, self->probes[base + place],
                         qhi_columns(self->inputs, device->layers * place, device->layers));
    for (size_t ket = 0; probes->family == QHI_PRODUCT_PROBES && ket < count * device->layers; ket++) {
        uint64_t probe = self->probes[base + ket / device->layers];
        size_t pattern = device->patterns[ket % device->layers];
        qhi_pulsed_ket(n, device->pulses, probe, pattern, 0, QHI_ITSELF,
                       qhi_columns(self->inputs, ket, 1).data);
        for (size_t k = 0; k < self->pulse_errors; k++)
            qhi_pulsed_ket(n, device->pulses, probe, pattern, self->error_kinds[k] / 2,
                           self->error_kinds[k] % 2 ? QHI_BY_PHASE : QHI_BY_ANGLE,
                           qhi_columns(self->input_tangents, self->pulse_errors * ket + k, 1).data);
    }
}

static qhi_status advance(qhi_context *context, spectral *self, size_t index) {
    const qhi_device *device = self->device;
    const qhi_experiment *experiment = device->experiment;
    qhi_time time =
        qhi_find_time(device, 0, 0, experiment->program->sequences[experiment->sequences[index]].duration);
    size_t length = device->layers * self->count, first = device->layers * self->first,
           errors = self->pulse_errors * length;
    qhi_matrix in = qhi_columns(self->inputs, first, length);
    memcpy(self->duration, time.slopes, device->engine_width * sizeof(double));
    self->duration[0] = time.value;
    for (size_t branch = 0; branch < device->branches; branch++) {
        qhi_evolution *evolution = self->evolutions[branch];
        if (errors > 0)
            QHI_TRY(evolution->forward(context, evolution, self->duration[0],
                                       qhi_columns(self->input_tangents, self->pulse_errors * first, errors),
                                       qhi_columns(self->output_tangents, errors * branch, errors)));
        QHI_TRY(evolution->forward(context, evolution, self->duration[0], in,
                                   qhi_columns(self->outputs, length * branch, length)));
        if (self->differentiates)
            QHI_TRY(evolution->tangents(context, evolution, in,
                                        qhi_columns(self->term_tangents, length * branch, length)));
    }
    return QHI_OK;
}

static void add_column(const spectral *self, size_t column, double factor, const qhi_complex *ket) {
    for (size_t i = 0, at = column; i < self->inputs.rows; i++, at += self->device->engine_width) {
        self->re[at] += factor * creal(ket[i]);
        self->im[at] += factor * cimag(ket[i]);
    }
}

/* A ket depends on H and t through Ht alone, so its derivative by t follows from those by the terms. */
static void gather(const spectral *self, size_t branch, size_t ket) {
    const qhi_device *device = self->device;
    size_t d = self->inputs.rows, timed = 0;
    memset(self->re, 0, 2 * d * device->engine_width * sizeof(double));
    add_column(self, 0, 1, qhi_columns(self->outputs, ket, 1).data);
    for (size_t column = 1; self->duration[0] > 0 && column < device->engine_width; column++)
        timed = self->duration[column] != 0 ? column : timed;
    for (size_t term = 0; self->differentiates && term < device->specification.background_count; term++) {
        const qhi_complex *tangent = qhi_columns(self->term_tangents, ket, 1).data + d * term;
        qhi_draw draw = draw_term(device, branch, term);
        for (size_t k = 0; k < 2; k++)
            if (draw.columns[k] > 0)
                add_column(self, draw.columns[k], draw.slopes[k], tangent);
        if (timed > 0)
            add_column(self, timed, self->duration[timed] * draw.value / self->duration[0], tangent);
    }
    for (size_t k = 0; k < self->pulse_errors; k++)
        add_column(self, self->error_columns[k], 1,
                   qhi_columns(self->output_tangents, self->pulse_errors * ket + k, 1).data);
}

static void measure(const spectral *self, size_t index) {
    const qhi_device *device = self->device;
    size_t place = self->places[index] % self->capacity - self->first;
    qhi_states ket = {2 * self->inputs.rows, device->engine_width, 0, NULL, self->re};
    double *rows = qhi_queue_circuits(device, 0, 0, &(qhi_circuit_list){&(uint32_t){(uint32_t)index}, 1, 1});
    for (size_t branch = 0; branch < device->branches; branch++)
        for (size_t layer = 0; layer < device->layers; layer++) {
            gather(self, branch, (branch * self->count + place) * device->layers + layer);
            qhi_measurement task = {device->experiment->circuits[index].setting,
                                    qhi_branch_weight(device, branch), 1, 0, rows};
            qhi_measure_kets(device->avx2, device, &task, &ket,
                             device->layer_weights + layer * device->engine_width, self->work);
        }
}

/* Finds where the time or the batch of the walk's circuit `at` ends, and which of the batch's probes it has.
 */
static size_t find_run(spectral *self, size_t at) {
    const qhi_experiment *experiment = self->device->experiment;
    size_t index = self->order[at], low = self->places[index], high = low,
           base = low / self->capacity * self->capacity;
    for (; at < experiment->length; at++) {
        size_t other = self->order[at], place = self->places[other];
        if (experiment->sequences[other] != experiment->sequences[index] || place >= base + self->capacity)
            break;
        low = qhi_min(low, place);
        high = qhi_max(high, place);
    }
    self->first = low - base;
    self->count = high - low + 1;
    return at;
}

static qhi_status walk(qhi_context *context, qhi_engine *base, double last) {
    spectral *self = (spectral *)base;
    const qhi_device *device = self->device;
    const qhi_experiment *experiment = device->experiment;
    for (size_t branch = 0; branch < device->branches; branch++) {
        for (size_t term = 0; term < device->specification.background_count; term++)
            self->coefficients[term] = draw_term(device, branch, term).value;
        QHI_TRY(self->evolutions[branch]->set(context, self->evolutions[branch], self->coefficients));
    }
    for (size_t at = 0, batch = SIZE_MAX; at < experiment->length;) {
        size_t index = self->order[at], end = find_run(self, at);
        if (experiment->circuits[index].time > last) {
            at = end;
            continue;
        }
        if (self->places[index] / self->capacity != batch) {
            batch = self->places[index] / self->capacity;
            prepare(self, batch * self->capacity);
        }
        QHI_TRY(advance(context, self, index));
        for (; at < end; at++)
            if (experiment->circuits[self->order[at]].shots > 0) {
                measure(self, self->order[at]);
                qhi_yield_point(context);
            }
    }
    qhi_end_part(device, 0, 0);
    return QHI_OK;
}

static void find_derivatives(spectral *self) {
    const qhi_device *device = self->device;
    const qhi_specification *model = &device->specification;
    const qhi_tape *tape = &device->experiment->program->tape;
    for (size_t k = 0; k < 2 * device->experiment->program->sites; k++) {
        const qhi_site *site = &model->sites[k / 2];
        self->error_kinds[self->pulse_errors] = k;
        self->error_columns[self->pulse_errors] =
            device->parameters[k % 2 ? site->phase : site->angle].column;
        self->pulse_errors += self->error_columns[self->pulse_errors] > 0;
    }
    for (size_t term = 0; term < model->background_count; term++)
        self->differentiates |= device->parameters[model->backgrounds[term].parameter].column > 0;
    for (size_t k = 0; k < model->mixture_count; k++)
        self->differentiates |= device->parameters[model->mixtures[k].variance].column > 0;
    for (const qhi_node *node = tape->nodes; node < tape->nodes + tape->length; node++)
        self->differentiates |= node->code == QHI_PARAMETER && device->parameters[node->left].column > 0;
    self->differentiates &= model->background_count > 0;
}

static qhi_status new_evolutions(qhi_context *context, spectral *self, size_t most_kets) {
    const qhi_specification *model = &self->device->specification;
    self->evolutions = qhi_allocate(context, self->device->branches, sizeof(qhi_evolution *));
    QHI_TRY(self->evolutions ? QHI_OK : QHI_NO_MEMORY);
    for (size_t branch = 0; branch < self->device->branches; branch++) {
        qhi_evolution **made = &self->evolutions[branch];
        QHI_TRY(model->series ? qhi_pauli_evolution(context, model->words, most_kets, made)
                              : qhi_dense_evolution(context, model->words, made));
        if (self->differentiates)
            QHI_TRY((*made)->reserve_tangents(context, *made));
    }
    return QHI_OK;
}

qhi_status qhi_spectral_engine(qhi_context *context, qhi_device *device) {
    spectral *self;
    QHI_NEW(context, self, 1);
    *self = (spectral){.base = {walk}, .device = device};
    find_derivatives(self);
    size_t d = device->experiment->program->dimension, width = device->engine_width,
           branches = device->branches,
           terms = self->differentiates ? device->specification.background_count : 0;
    double each =
        2 * (double)(d * device->most_layers) * (double)((branches + 1) * (1 + self->pulse_errors + terms));
    double fixed = device->specification.series ? 0 : 2 * (double)(d * d) * (double)(branches * (terms + 8));
    QHI_TRY(place_probes(context, self));
    QHI_TRY(qhi_capacity(context, fixed + each, self->probe_count, &self->capacity));
    QHI_TRY(qhi_capacity(context, each, self->probe_count, &self->capacity));
    QHI_TRY(order_circuits(context, self));
    size_t length = self->capacity * device->most_layers;
    QHI_TRY(new_evolutions(context, self, length * qhi_max(1, self->pulse_errors)));
    QHI_TRY(qhi_matrix_new(context, d, length, &self->inputs));
    QHI_TRY(qhi_matrix_new(context, d, length * self->pulse_errors, &self->input_tangents));
    QHI_TRY(qhi_matrix_new(context, d, length * branches, &self->outputs));
    QHI_TRY(qhi_matrix_new(context, d, length * self->pulse_errors * branches, &self->output_tangents));
    QHI_TRY(qhi_matrix_new(context, d * terms, length * branches, &self->term_tangents));
    QHI_NEW(context, self->coefficients, device->specification.background_count);
    QHI_NEW(context, self->re, (4 * d + 3) * width);
    self->im = self->re + d * width;
    self->work = self->im + d * width;
    self->duration = self->work + (2 * d + 2) * width;
    device->parts = device->workers = 1;
    device->state_size = 2 * d;
    device->engine = &self->base;
    return QHI_OK;
}
