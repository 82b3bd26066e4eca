#include "device/generator.h"

#include "device/edges.h"

#include <string.h>

/* Over all forms. */
static const double MAX_PATTERN_EDGES = 0x1p28;

static qhi_source source_of(const qhi_generator *generator, size_t index, size_t place) {
    size_t first = generator->first_edge[index];
    return (qhi_source){generator->edges + first, generator->first_edge[index + 1] - first, place};
}

static bool has_diagonal(const qhi_source *source, size_t amplitudes) {
    for (size_t k = 0; k < source->length; k++)
        if (source->edges[k].from == source->edges[k].to + amplitudes)
            return true;
    return false;
}

/* No probability sees a ket's own phase, so its zero of energy can be moved to where the series is shortest.
   That is the first source, and has no edges unless H has a diagonal. */
static size_t list_sources(const qhi_device *device, const qhi_generator *generator, const qhi_form *form,
                           const qhi_edge *identity, qhi_source *sources) {
    size_t operators = device->experiment->program->operator_count,
           backgrounds = device->specification.background_count, count = 1;
    for (size_t k = 0; form->decays && k < backgrounds; k++)
        sources[count++] = source_of(generator, operators + k, QHI_FIRST_BACKGROUND + k);
    for (size_t k = 0; k < form->length; k++)
        sources[count++] = source_of(generator, form->operators[k], QHI_FIRST_BACKGROUND + backgrounds + k);
    sources[0] = (qhi_source){identity, 0, QHI_ZERO_OF_ENERGY};
    for (size_t k = 1; !generator->is_density && k < count && sources[0].length == 0; k++)
        sources[0].length = has_diagonal(&sources[k], generator->size / 2) ? generator->size : 0;
    return count;
}

/* The largest sum of the sizes in a row or a column. `sums` has room for both. */
static double bound_norm(qhi_source source, size_t size, double *sums) {
    double largest = 0;
    memset(sums, 0, 2 * size * sizeof *sums);
    for (const qhi_edge *edge = source.edges; edge < source.edges + source.length; edge++) {
        sums[edge->to] += fabs(edge->weight);
        sums[size + edge->from] += fabs(edge->weight);
    }
    for (size_t k = 0; k < 2 * size; k++)
        largest = fmax(largest, sums[k]);
    return largest;
}

static qhi_status find_dampings(qhi_context *context, const qhi_device *device, qhi_generator *generator) {
    const qhi_specification *model = &device->specification;
    size_t operators = device->experiment->program->operator_count;
    QHI_NEW_ZEROS(context, generator->dampings, model->background_count + 2 * generator->size);
    for (size_t k = 0; k < model->background_count; k++)
        if (model->backgrounds[k].length > 0)
            generator->dampings[k] = bound_norm(source_of(generator, operators + k, 0), generator->size,
                                                generator->dampings + model->background_count);
    return QHI_OK;
}

qhi_status qhi_generator_new(qhi_context *context, const qhi_device *device, qhi_generator *generator) {
    const qhi_program *program = device->experiment->program;
    qhi_source *sources;
    qhi_edge *identity;
    double total = 0;
    QHI_TRY(qhi_find_edges(context, device, generator));
    QHI_TRY(find_dampings(context, device, generator));
    QHI_NEW(context, generator->patterns, program->form_count);
    QHI_NEW(context, sources, 1 + device->specification.background_count + program->most_outputs);
    QHI_NEW(context, identity, generator->size);
    for (uint32_t k = 0, half = (uint32_t)generator->size / 2; k < half; k++) {
        identity[k] = (qhi_edge){k, half + k, 1};
        identity[half + k] = (qhi_edge){half + k, k, -1};
    }
    for (size_t form = 0; form < program->form_count; form++) {
        size_t count = list_sources(device, generator, &program->forms[form], identity, sources);
        total += (double)generator->size;
        for (size_t k = 0; k < count; k++)
            total += (double)sources[k].length;
        if (total > MAX_PATTERN_EDGES)
            return QHI_FAIL(context, QHI_TOO_LARGE,
                            "the Hamiltonians of the different steps are past the limit of 2^28 entries");
        QHI_TRY(qhi_pattern_new(context, generator->size, count, sources, &generator->patterns[form]));
    }
    return QHI_OK;
}

double qhi_set_backgrounds(const qhi_device *device, const qhi_generator *generator, const qhi_values *values,
                           double *rows) {
    const qhi_specification *model = &device->specification;
    double damping = 0;
    memset(rows, 0, (QHI_FIRST_BACKGROUND + model->background_count) * values->width * sizeof *rows);
    for (size_t k = 0; k < model->background_count; k++) {
        double *row = rows + (QHI_FIRST_BACKGROUND + k) * values->width;
        qhi_draw draw = qhi_draw_parameter(values, model->backgrounds[k].parameter);
        row[0] = model->backgrounds[k].parameter > 0 ? draw.value : 1;
        qhi_add_slope(row, draw.columns[0], draw.slopes[0]);
        qhi_add_slope(row, draw.columns[1], draw.slopes[1]);
        damping += fabs(row[0]) * generator->dampings[k];
    }
    return damping;
}
