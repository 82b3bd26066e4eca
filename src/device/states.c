#include "device/states.h"

#include <string.h>

static qhi_status expand_effects(qhi_context *context, qhi_ends *ends) {
    const qhi_measure *measure = ends->device->experiment->measure;
    const qhi_generator *generator = ends->generator;
    size_t d = measure->dimension, capacity;
    qhi_matrix effect;
    double *effects;
    QHI_TRY(qhi_capacity(context, (double)measure->effects.count * (double)generator->size, 1, &capacity));
    QHI_NEW(context, effects, measure->effects.count * generator->size);
    QHI_TRY(qhi_matrix_new(context, d, d, &effect));
    ends->effects = effects;
    for (size_t k = 0; k < measure->effects.count; k++) {
        QHI_TRY(qhi_effect(context, measure, 0, k, effect));
        for (size_t at = 0; at < generator->size; at++) {
            qhi_complex entry = effect.data[generator->kept[at] / d + generator->kept[at] % d * d];
            *effects++ = creal(entry) + cimag(entry);
        }
    }
    return QHI_OK;
}

qhi_status qhi_ends_new(qhi_context *context, const qhi_device *device, const qhi_generator *generator,
                        const qhi_ends *other, qhi_ends *ends) {
    const qhi_experiment *experiment = device->experiment;
    size_t doubles = generator->whole * device->engine_width;
    *ends = (qhi_ends){.device = device, .generator = generator, .effects = other ? other->effects : NULL};
    QHI_NEW_ZEROS(context, ends->work,
                  doubles + (generator->is_density ? doubles : 2 * device->engine_width));
    if (experiment->probes->family != QHI_PRODUCT_PROBES)
        QHI_TRY(qhi_matrix_new(context, experiment->program->dimension, qhi_probes_rank(experiment->probes),
                               &ends->factor));
    return generator->is_density && !experiment->measure->cube && !other ? expand_effects(context, ends)
                                                                         : QHI_OK;
}

enum { BY_FLIP = QHI_PULSE_ORDERS, ORDERS };

/* One site's state on levels 0 and 1, and its derivatives. A ket has only the column 0. */
typedef struct {
    qhi_complex entries[ORDERS][2][2];
    size_t columns[ORDERS];
} site_state;

static void find_density(const qhi_pulse *pulse, double flip, site_state *site) {
    for (size_t order = 0; order < ORDERS; order++) {
        const double *n = pulse->bloch[order == BY_FLIP ? QHI_ITSELF : order];
        double length = order == BY_FLIP ? -1 : 0.5 - flip, trace = order == QHI_ITSELF ? 0.5 : 0;
        site->entries[order][0][0] = trace + length * n[3];
        site->entries[order][1][1] = trace - length * n[3];
        site->entries[order][1][0] = qhi_cartesian(length * n[1], length * n[2]);
        site->entries[order][0][1] = conj(site->entries[order][1][0]);
    }
}

static void find_sites(const qhi_ends *ends, uint64_t probe, size_t pattern, site_state *states) {
    const qhi_device *device = ends->device;
    for (size_t q = 0; q < device->experiment->program->sites; q++, probe /= QHI_PULSES) {
        const qhi_site *site = &device->specification.sites[q];
        const qhi_pulse *pulse = &device->pulses[q][probe % QHI_PULSES];
        states[q] = (site_state){
            .columns = {0, device->parameters[site->angle].column, device->parameters[site->phase].column}};
        if (ends->generator->is_density) {
            find_density(pulse, device->parameters[site->flip].value, &states[q]);
            states[q].columns[BY_FLIP] = device->parameters[site->flip].column;
        }
        for (size_t order = 0; !ends->generator->is_density && order < QHI_PULSE_ORDERS; order++)
            for (size_t level = 0; level < 2; level++)
                states[q].entries[order][level][0] = pulse->kets[order][pattern >> q & 1][level];
    }
}

/* The real number that a state keeps of a complex entry. */
static double real_part(const qhi_generator *generator, size_t entry, qhi_complex value) {
    if (generator->is_density)
        return creal(value) + cimag(value);
    return entry < generator->whole / 2 ? creal(value) : cimag(value);
}

static void write_product(const qhi_ends *ends, const site_state *sites, size_t entry, double *row) {
    const qhi_program *program = ends->device->experiment->program;
    bool is_density = ends->generator->is_density;
    size_t n = program->sites, a[QHI_MAX_QUBITS], b[QHI_MAX_QUBITS];
    size_t i = is_density ? entry / program->dimension : entry % program->dimension,
           j = is_density ? entry % program->dimension : 0;
    qhi_complex before[QHI_MAX_QUBITS + 1] = {1}, after = 1;
    for (size_t q = 0; q < n; i /= program->levels[q], j /= program->levels[q], q++) {
        a[q] = i % program->levels[q];
        b[q] = j % program->levels[q];
        if (a[q] > 1 || b[q] > 1)
            return;
        before[q + 1] = qhi_times(before[q], sites[q].entries[QHI_ITSELF][a[q]][b[q]]);
    }
    row[0] = real_part(ends->generator, entry, before[n]);
    for (size_t q = n; q-- > 0;) {
        qhi_complex others = qhi_times(before[q], after);
        for (size_t order = 1; order < ORDERS; order++)
            if (sites[q].columns[order] > 0)
                row[sites[q].columns[order]] +=
                    real_part(ends->generator, entry, qhi_times(others, sites[q].entries[order][a[q]][b[q]]));
        after = qhi_times(after, sites[q].entries[QHI_ITSELF][a[q]][b[q]]);
    }
}

/* Of a probe F F^dagger, whose layers are the columns of F. */
static qhi_complex entry_of_factor(const qhi_ends *ends, size_t layer, size_t entry) {
    size_t d = ends->factor.rows;
    if (!ends->generator->is_density)
        return ends->factor.data[entry % d + d * layer];
    qhi_complex sum = 0;
    for (size_t r = 0; r < ends->factor.cols; r++)
        sum += qhi_times(ends->factor.data[entry / d + d * r], conj(ends->factor.data[entry % d + d * r]));
    return sum;
}

void qhi_prepare_states(const qhi_ends *ends, uint64_t probe, qhi_batch states) {
    const qhi_probes *probes = ends->device->experiment->probes;
    bool is_product = probes->family == QHI_PRODUCT_PROBES;
    site_state sites[QHI_MAX_QUBITS];
    memset(states.rows, 0, qhi_batch_doubles(states) * sizeof(double));
    if (!is_product)
        qhi_probe_factor(probes, probe, ends->factor);
    for (size_t layer = 0; layer < states.count; layer++) {
        if (is_product)
            find_sites(ends, probe, ends->device->patterns[layer], sites);
        for (size_t k = 0; k < states.size; k++) {
            size_t entry = ends->generator->kept[k];
            double *row = states.rows + (k * states.count + layer) * states.width;
            if (is_product)
                write_product(ends, sites, entry, row);
            else
                row[0] = real_part(ends->generator, entry, entry_of_factor(ends, layer, entry));
        }
    }
}

void qhi_measure_states(const qhi_ends *ends, qhi_batch states, const qhi_measurement *task) {
    const qhi_device *device = ends->device;
    qhi_states each = {states.size, states.count * states.width, qhi_batch_doubles(states),
                       ends->generator->kept, states.rows};
    if (!ends->generator->is_density)
        for (size_t layer = 0; layer < states.count; layer++, each.rows += states.width)
            qhi_measure_kets(device->avx2, device, task, &each, device->layer_weights + layer * states.width,
                             ends->work);
    else if (device->experiment->measure->cube)
        qhi_measure_densities(device->avx2, device, task, &each, ends->work);
    else
        qhi_measure_by_effects(device->avx2, device, task, &each, ends->effects);
}
