#include "device/generator.h"

#include "base/fiber.h"
#include "device/edges.h"

#include <string.h>

/* Over all forms: 2 GiB of indices. */
static const double MAX_PATTERN_EDGES = 0x1p28;

static size_t edges_of(const qhi_generator *generator, size_t source) {
    return generator->first_edge[source + 1] - generator->first_edge[source];
}

static qhi_status list_sources(qhi_context *context, const qhi_device *device, const qhi_form *form,
                               qhi_pattern *pattern) {
    pattern->source_count = form->length + (form->decays ? device->specification.background_count : 0);
    QHI_NEW(context, pattern->sources, pattern->source_count);
    for (size_t k = 0; k < pattern->source_count; k++)
        pattern->sources[k] =
            k < form->length ? form->operators[k]
                             : (uint32_t)(device->experiment->program->operator_count + k - form->length);
    return QHI_OK;
}

/* Sorts the pattern's edges by row, and gives those of one row and column one entry. */
static qhi_status find_entries(qhi_context *context, const qhi_generator *generator, size_t length,
                               qhi_pattern *pattern) {
    size_t size = generator->size;
    QHI_NEW(context, pattern->first, size + 1 + 2 * length);
    pattern->froms = pattern->first + size + 1;
    pattern->entry_of = pattern->froms + length;
    const qhi_block *mark = context->newest;
    uint32_t *ends, entries = 0;
    QHI_NEW_ZEROS(context, ends, 2 * size + 1 + length);
    uint32_t *latest = ends + size + 1, *by_row = latest + size; /* latest: each column's entry, plus 1 */
    for (int is_placing = 0; is_placing < 2; is_placing++) {
        for (size_t k = 0, at = 0; k < pattern->source_count; k++) {
            const qhi_edge *edge = generator->edges + generator->first_edge[pattern->sources[k]];
            for (size_t left = edges_of(generator, pattern->sources[k]); left > 0; left--, edge++, at++) {
                pattern->entry_of[at] = edge->from;
                if (is_placing)
                    by_row[ends[edge->to]++] = (uint32_t)at;
                else
                    ends[edge->to + 1]++;
            }
        }
        for (size_t row = 0; !is_placing && row < size; row++)
            ends[row + 1] += ends[row];
    }
    for (size_t row = 0, k = 0; row < size; row++)
        for (pattern->first[row] = entries; k < ends[row]; k++) {
            uint32_t from = pattern->entry_of[by_row[k]];
            if (latest[from] <= pattern->first[row]) {
                pattern->froms[entries] = from;
                latest[from] = ++entries;
            }
            pattern->entry_of[by_row[k]] = latest[from] - 1;
        }
    pattern->first[size] = entries;
    qhi_release(context, mark);
    return QHI_OK;
}

qhi_status qhi_generator_new(qhi_context *context, const qhi_device *device, qhi_generator *generator) {
    const qhi_program *program = device->experiment->program;
    double total = 0;
    QHI_TRY(qhi_find_edges(context, device, generator));
    QHI_NEW(context, generator->patterns, program->form_count);
    for (size_t form = 0; form < program->form_count; form++) {
        qhi_pattern *pattern = &generator->patterns[form];
        size_t length = 0;
        QHI_TRY(list_sources(context, device, &program->forms[form], pattern));
        for (size_t k = 0; k < pattern->source_count; k++)
            length += edges_of(generator, pattern->sources[k]);
        total += (double)(length + generator->size);
        if (total > MAX_PATTERN_EDGES)
            return QHI_FAIL(context, QHI_TOO_LARGE,
                            "the Hamiltonians of the different steps are past the limit of 2^28 entries");
        QHI_TRY(find_entries(context, generator, length, pattern));
        qhi_yield_point(context);
    }
    return QHI_OK;
}

qhi_status qhi_rates_new(qhi_context *context, const qhi_device *device, const qhi_generator *generator,
                         size_t form, qhi_rates *rates) {
    rates->pattern = &generator->patterns[form];
    QHI_NEW(context, rates->entries, rates->pattern->first[generator->size]);
    QHI_NEW(context, rates->slopes,
            device->experiment->program->forms[form].length * device->engine_width +
                2 * rates->pattern->source_count);
    return QHI_OK;
}

static void add_slope(const qhi_generator *generator, size_t source, size_t column, double factor,
                      qhi_rates *rates) {
    const qhi_edge *first = generator->edges + generator->first_edge[source];
    size_t length = edges_of(generator, source);
    if (column > 0 && factor != 0 && length > 0) {
        rates->slopes[rates->slope_count++] = (qhi_slope){first, first + length, column, factor};
        rates->cost += QHI_LANES * (double)length; /* they go one at a time */
    }
}

/* Notes the source's derivatives, and returns its coefficient. */
static double take_source(const qhi_device *device, const qhi_generator *generator, const qhi_values *values,
                          size_t source, const double *row, qhi_rates *rates) {
    size_t operators = device->experiment->program->operator_count;
    if (source < operators) {
        for (size_t column = 1; column < values->width; column++)
            add_slope(generator, source, column, row[column], rates);
        return row[0];
    }
    size_t parameter = device->specification.backgrounds[source - operators].parameter;
    qhi_draw draw = qhi_draw_parameter(values, parameter);
    for (size_t k = 0; k < 2; k++)
        add_slope(generator, source, draw.columns[k], draw.slopes[k], rates);
    return parameter > 0 ? draw.value : 1;
}

void qhi_rates_set(const qhi_device *device, const qhi_generator *generator, const qhi_values *values,
                   const double *coefficients, qhi_rates *rates) {
    const qhi_pattern *pattern = rates->pattern;
    const uint32_t *entry_of = pattern->entry_of;
    size_t entries = pattern->first[generator->size];
    memset(rates->entries, 0, entries * sizeof(double));
    rates->slope_count = 0;
    rates->cost = (double)((entries + 2 * generator->size) * values->width);
    for (size_t k = 0; k < pattern->source_count; k++) {
        size_t source = pattern->sources[k], length = edges_of(generator, source);
        bool has_row = source < device->experiment->program->operator_count;
        double value = take_source(device, generator, values, source,
                                   has_row ? coefficients + k * values->width : coefficients, rates);
        const qhi_edge *edges = generator->edges + generator->first_edge[source];
        for (size_t at = 0; value != 0 && at < length; at++)
            rates->entries[entry_of[at]] += value * edges[at].weight;
        entry_of += length;
    }
    rates->norm = 0;
    for (size_t row = 0; row < generator->size; row++) {
        double sum = 0;
        for (size_t k = pattern->first[row]; k < pattern->first[row + 1]; k++)
            sum += fabs(rates->entries[k]);
        if (sum > rates->norm || isnan(sum))
            rates->norm = isnan(sum) ? INFINITY : sum;
    }
}
