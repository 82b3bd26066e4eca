#include "device/rates.h"

#include "device/lanes_kernel.h"

#include <string.h>

static qhi_status list_each_entry(qhi_context *context, qhi_rates *rates) {
    const qhi_pattern *pattern = rates->pattern;
    qhi_entry *entries;
    QHI_NEW(context, entries, pattern->first[pattern->size]);
    for (size_t k = pattern->first[pattern->size]; k-- > 0;) {
        entries[k] = pattern->entries[k];
        if (entries[k].element == QHI_AS_NEXT)
            entries[k].element = entries[k + 1].element;
    }
    rates->each_entry = entries;
    return QHI_OK;
}

static qhi_status new_rates(qhi_context *context, qhi_stepper *self) {
    size_t forms = self->device->experiment->program->form_count, width = self->width, elements = 0, unused;
    double *rows;
    for (size_t form = 0; form < forms; form++)
        elements += self->generator->patterns[form].element_count;
    QHI_TRY(qhi_capacity(context, (double)elements * (double)width, 1, &unused));
    QHI_NEW(context, rows, elements * width);
    QHI_NEW(context, self->loaded, forms);
    QHI_NEW(context, self->rates, forms);
    for (size_t form = 0; form < forms; form++) {
        const qhi_pattern *pattern = &self->generator->patterns[form];
        size_t operations = pattern->first[pattern->size] + pattern->products + 2 * pattern->size;
        self->rates[form] =
            (qhi_rates){.pattern = pattern, .elements = rows, .cost = (double)(operations * width)};
        rows += pattern->element_count * width;
        if (self->lanes > 1)
            QHI_TRY(list_each_entry(context, &self->rates[form]));
    }
    return QHI_OK;
}

qhi_status qhi_rates_new(qhi_context *context, qhi_stepper *self) {
    const qhi_device *device = self->device;
    const qhi_program *program = device->experiment->program;
    size_t width = self->width;
    size_t steady = QHI_FIRST_BACKGROUND + device->specification.background_count;
    size_t nodes = program->most_nodes,
           plain = qhi_max(steady, QHI_LANES * program->most_outputs) * device->engine_width;
    QHI_NEW(context, self->sources,
            (steady + 3 * program->most_outputs) * width + plain +
                self->lanes * nodes * (device->engine_width + 1) + 2 * nodes);
    self->coefficients = self->sources + steady * width;
    self->plain = self->coefficients + 3 * program->most_outputs * width;
    double *rows = self->plain + plain, *values = rows + self->lanes * nodes * device->engine_width;
    for (size_t lane = 0; lane < self->lanes; lane++)
        self->registers[lane] =
            (qhi_registers){values + lane * nodes, rows + lane * nodes * device->engine_width};
    self->at_ends = values + self->lanes * nodes;
    return new_rates(context, self);
}

static void to_lanes(const qhi_stepper *self, size_t rows, size_t apart, double *in_lanes) {
    qhi_lane_layout layout = {rows, self->values.width, self->width / QHI_LANES, apart};
    qhi_to_lanes(self->device->avx2, &layout, self->plain, in_lanes);
}

void qhi_load_backgrounds(qhi_stepper *self) {
    self->damping = qhi_set_backgrounds(self->device, self->generator, &self->values,
                                        self->lanes > 1 ? self->plain : self->sources);
    if (self->lanes > 1)
        to_lanes(self, QHI_FIRST_BACKGROUND + self->device->specification.background_count, 0, self->sources);
    memset(self->loaded, 0, self->device->experiment->program->form_count * sizeof *self->loaded);
}

void qhi_evaluate_coefficients(qhi_stepper *self, uint32_t index, double time, bool again, double *rows) {
    const qhi_formula *formula = qhi_hamiltonian_of(self, index)->coefficients;
    size_t apart = formula->output_count * self->values.width;
    if (self->lanes == 1) {
        qhi_formula_evaluate(self->device->avx2, formula, &self->values, time, again, self->registers[0],
                             rows);
        return;
    }
    for (size_t lane = 0; lane < QHI_LANES; lane++)
        qhi_formula_evaluate(
            self->device->avx2,
            qhi_hamiltonian_of(self, self->device->experiment->in_lanes[index][lane])->coefficients,
            &self->values, time, again, self->registers[lane], self->plain + lane * apart);
    to_lanes(self, formula->output_count, apart, rows);
}

const qhi_rates *qhi_set_rates(qhi_stepper *self, size_t form) {
    double damping = self->device->experiment->program->forms[form].decays ? self->damping : 0;
    self->kernels->set_rates(self->device->avx2, self->width, self->sources, damping, &self->rates[form]);
    if (!isfinite(self->rates[form].norm))
        self->state = QHI_NOT_FINITE;
    self->loaded[form] = 0;
    return &self->rates[form];
}

const qhi_rates *qhi_rates_at(qhi_stepper *self, uint32_t index, double time) {
    const qhi_hamiltonian *hamiltonian = qhi_hamiltonian_of(self, index);
    if (self->loaded[hamiltonian->form] != index) {
        qhi_evaluate_coefficients(self, index, time, false, self->coefficients);
        qhi_set_rates(self, hamiltonian->form);
        self->loaded[hamiltonian->form] = qhi_is_shaped(hamiltonian) ? 0 : index;
    }
    return &self->rates[hamiltonian->form];
}
