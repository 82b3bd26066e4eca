#include "experiment/measure.h"

#include <string.h>

qhi_measure qhi_cube_measure(size_t qubits) {
    qhi_measure cube = {.cube = true, .dimension = (size_t)1 << qubits, .qubits = qubits, .settings = 1};
    cube.outcomes = cube.dimension;
    for (size_t q = 0; q < qubits; q++)
        cube.settings *= 3;
    return cube;
}

size_t qhi_setting_outcomes(const qhi_measure *measure, uint64_t setting) {
    return measure->cube ? measure->outcomes
                         : measure->first_effect[setting + 1] - measure->first_effect[setting];
}

bool qhi_measure_reads_bits(const qhi_measure *measure) {
    return measure->cube || (measure->qubits > 0 && measure->outcomes == measure->dimension &&
                             measure->effects.count == measure->settings * measure->dimension);
}

double qhi_uniform_probability(const qhi_measure *measure, uint64_t setting, size_t outcome) {
    if (measure->cube)
        return 1 / (double)measure->dimension;
    if (outcome >= qhi_setting_outcomes(measure, setting))
        return 0;
    qhi_matrix factor = qhi_operator_factor(&measure->effects, measure->first_effect[setting] + outcome);
    double trace = 0;
    for (size_t k = 0; k < qhi_entries(factor); k++)
        trace += qhi_abs2(factor.data[k]);
    return trace / (double)measure->dimension;
}

uint64_t qhi_cube_effect_id(const qhi_measure *measure, uint64_t setting, size_t outcome) {
    uint64_t id = 0, place = 1;
    for (size_t q = 0; q < measure->qubits; q++, setting /= 3, place *= 6)
        id += place * (2 * ((setting + 1) % 3) + (outcome >> q & 1));
    return id;
}

qhi_status qhi_effect(qhi_context *context, const qhi_measure *measure, uint64_t setting, size_t outcome,
                      qhi_matrix effect) {
    if (!measure->cube) {
        qhi_matrix factor = qhi_operator_factor(&measure->effects, measure->first_effect[setting] + outcome);
        qhi_multiply(QHI_PLAIN, factor, QHI_DAGGER, factor, effect);
        return QHI_OK;
    }
    qhi_probes product = qhi_product_probes(measure->qubits, false);
    return qhi_probe_density(context, &product, qhi_cube_effect_id(measure, setting, outcome), effect);
}

void qhi_setting_label(const qhi_measure *measure, uint64_t setting, qhi_label label) {
    if (!measure->cube) {
        memcpy(label, measure->labels[setting], QHI_LABEL_SIZE);
        return;
    }
    for (size_t q = measure->qubits; q-- > 0; setting /= 3)
        label[q] = "XYZ"[setting % 3];
    label[measure->qubits] = '\0';
}

void qhi_outcome_label(const qhi_measure *measure, uint64_t setting, size_t outcome, qhi_label label) {
    if (!measure->cube) {
        memcpy(label, measure->effects.labels[measure->first_effect[setting] + outcome], QHI_LABEL_SIZE);
        return;
    }
    for (size_t q = measure->qubits; q-- > 0; outcome /= 2)
        label[q] = "01"[outcome % 2];
    label[measure->qubits] = '\0';
}

/* Reads digits in base 2 from '0', or in base 3 from 'X'. Returns how many, or 0 if any is not one. */
static size_t parse_digits(const char *text, size_t length, char zero, unsigned base, uint64_t *value) {
    size_t digits = 0;
    *value = 0;
    for (size_t at = 0; at < length; at++) {
        unsigned digit = (unsigned)(qhi_upper(text[at]) - zero);
        if (digit < base) {
            *value = base * *value + digit;
            digits++;
        } else if (text[at] != ' ') {
            return 0;
        }
    }
    return digits;
}

static qhi_status unknown_setting(qhi_context *context, const char *text, size_t length) {
    qhi_label shown;
    return QHI_FAIL(
        context, QHI_BAD_DATA,
        "unknown setting \"%s\": expected one of X Y Z for each qubit, or a label that the plan defines",
        qhi_show(text, length, shown));
}

qhi_status qhi_setting_parse(qhi_context *context, const qhi_measure *measure, const char *text,
                             size_t length, uint64_t *setting) {
    qhi_label shown;
    if (!measure->cube)
        return qhi_find_label(measure->labels, measure->settings, text, length, setting)
                   ? QHI_OK
                   : QHI_FAIL(context, QHI_BAD_DATA, "setting \"%s\" is not in the plan",
                              qhi_show(text, length, shown));
    size_t qubits = parse_digits(text, length, 'X', 3, setting);
    if (qubits == 0)
        return unknown_setting(context, text, length);
    if (qubits != measure->qubits)
        return QHI_FAIL(context, QHI_BAD_DATA,
                        "setting \"%s\" is of %zu qubit%s, but the experiment is of %zu",
                        qhi_show(text, length, shown), qubits, qubits == 1 ? "" : "s", measure->qubits);
    return QHI_OK;
}

static bool find_own_outcome(const qhi_measure *measure, uint64_t setting, const char *text, size_t length,
                             uint64_t *index) {
    const qhi_label *labels = measure->effects.labels + measure->first_effect[setting];
    size_t count = qhi_setting_outcomes(measure, setting);
    if (qhi_find_label(labels, count, text, length, index))
        return true;
    if (length == 0 || length >= measure->qubits)
        return false;
    qhi_label padded;
    for (size_t at = 0; at < measure->qubits; at++)
        padded[at] = '0';
    memcpy(padded + measure->qubits - length, text, length);
    return qhi_find_label(labels, count, padded, measure->qubits, index);
}

qhi_status qhi_outcome_parse(qhi_context *context, const qhi_measure *measure, uint64_t setting,
                             const char *text, size_t length, size_t *outcome) {
    qhi_label shown, setting_label;
    uint64_t index = 0;
    size_t bits = measure->cube ? parse_digits(text, length, '0', 2, &index) : 0;
    if (measure->cube && (bits == 0 || bits > measure->qubits))
        return QHI_FAIL(context, QHI_BAD_DATA, "unknown outcome \"%s\": expected %zu bit%s, each 0 or 1",
                        qhi_show(text, length, shown), measure->qubits, measure->qubits == 1 ? "" : "s");
    if (!measure->cube && !find_own_outcome(measure, setting, text, length, &index)) {
        qhi_setting_label(measure, setting, setting_label);
        return QHI_FAIL(context, QHI_BAD_DATA, "setting \"%s\" has no outcome \"%s\"", setting_label,
                        qhi_show(text, length, shown));
    }
    *outcome = index;
    return QHI_OK;
}

qhi_status qhi_sets_from_labels(qhi_context *context, const char *probe, size_t probe_length,
                                const char *setting, size_t setting_length, qhi_probes *probes,
                                qhi_measure *measure) {
    uint64_t unused;
    size_t qubits = parse_digits(setting, setting_length, 'X', 3, &unused);
    if (qubits == 0)
        return unknown_setting(context, setting, setting_length);
    if (qubits > QHI_MAX_QUBITS)
        return QHI_FAIL(context, QHI_TOO_LARGE, "%zu qubits are past the limit of %d", qubits,
                        QHI_MAX_QUBITS);
    *measure = qhi_cube_measure(qubits);
    bool natural = probe_length > 0 && qhi_upper(probe[0]) == 'K';
    *probes = natural ? qhi_natural_probes(measure->dimension, false) : qhi_product_probes(qubits, false);
    return qhi_probe_parse(context, probes, probe, probe_length, &unused);
}
