#include "chip/normal.h"

#include "chip/observe.h"
#include "chip/rows.h"
#include "linalg/real.h"

#include <string.h>

typedef struct {
    const qhi_chip_problem *problem;
    const qhi_slopes *observables;
    uint32_t *column_of; /* each parameter in the site at hand, plus 1, or 0 */
    uint32_t *listed;
    qhi_slopes *site;
} assembly;

static void list_parameter(assembly *at, uint32_t parameter) {
    if (at->problem->position[parameter] != QHI_NONE && at->column_of[parameter] == 0) {
        at->listed[at->site->count++] = parameter;
        at->column_of[parameter] = (uint32_t)at->site->count;
    }
}

static void list_parameters_of(assembly *at, size_t site) {
    const qhi_slopes *first = at->observables + site * QHI_SITE_OBSERVABLES;
    for (const qhi_slopes *slopes = first; slopes < first + QHI_SITE_OBSERVABLES; slopes++)
        for (size_t k = 0; k < slopes->count; k++)
            list_parameter(at, slopes->parameters[k]);
    if (site < at->problem->model.qubits)
        for (qhi_qubit_effect effect = QHI_ZERO_MISREAD; effect <= QHI_PHASE; effect++)
            list_parameter(at, qhi_effect_parameter(&at->problem->model, site, effect));
}

static void add_slope(const assembly *at, size_t circuit, uint32_t parameter, double slope) {
    if (at->column_of[parameter] > 0)
        at->site->entries[(at->column_of[parameter] - 1) * at->problem->linearised + circuit] += (float)slope;
}

static void add_settings(const assembly *at, size_t site, size_t circuit, double factor) {
    const qhi_chip_row *row = qhi_row_at(at->problem, site, circuit);
    uint32_t qubits[] = {at->problem->sites[site].first, at->problem->sites[site].second};
    for (size_t j = 0; j < 2 && qubits[j] != QHI_NONE; j++) {
        uint32_t first = qhi_effect_parameter(&at->problem->model, qubits[j], 0);
        add_slope(at, circuit, first + QHI_ANGLE, factor * row->by_angle[j]);
        add_slope(at, circuit, first + QHI_PHASE, factor * row->by_phase[j]);
    }
}

/* Whether a circuit reads some of one of a site's observables, and how much. */
static bool share_read(const qhi_chip_problem *problem, qhi_site site, size_t circuit, size_t observable,
                       double *share) {
    uint32_t qubits[] = {site.first, site.second};
    unsigned letters[] = {(unsigned)observable % 3 + 1, (unsigned)observable / 3 + 1};
    *share = 1;
    for (size_t j = 0; problem->is_tilted && j < 2 && qubits[j] != QHI_NONE; j++) {
        if (!qhi_may_read(problem->circuits[circuit]->roles[qubits[j]].setting, letters[j]))
            return false;
        *share *= qhi_setting_along(problem, circuit, qubits[j], letters[j])->value;
    }
    return true;
}

/* Adds the slopes of the ideal rows of `site`, times a factor for each circuit. */
static void add_ideal(const assembly *at, size_t site, const double *factors) {
    const qhi_chip_problem *problem = at->problem;
    size_t used[QHI_SITE_OBSERVABLES] = {0};
    for (size_t c = 0; c < problem->linearised; c++) {
        int meant = qhi_observable_read(problem->circuits[c], problem->sites[site]);
        if (meant < 0)
            continue;
        size_t end = problem->is_tilted ? QHI_SITE_OBSERVABLES : (size_t)meant + 1;
        for (size_t observable = problem->is_tilted ? 0 : (size_t)meant; observable < end; observable++) {
            const qhi_slopes *slopes = at->observables + site * QHI_SITE_OBSERVABLES + observable;
            double share;
            if (slopes->count == 0 || !share_read(problem, problem->sites[site], c, observable, &share))
                continue;
            const float *row = slopes->entries + used[observable]++ * slopes->count;
            for (size_t k = 0; k < slopes->count; k++)
                add_slope(at, c, slopes->parameters[k], share * factors[c] * row[k]);
        }
        if (problem->wants_pulses)
            add_settings(at, site, c, factors[c]);
    }
}

/* The slopes through one qubit of a site: by its ideal row, and by its gain and bias. A row is linear in
 * each. */
static void add_qubit(const assembly *at, size_t site, uint32_t qubit, uint32_t other, double *factors) {
    const qhi_chip_problem *problem = at->problem;
    qhi_readout far = other == QHI_NONE ? (qhi_readout){0, 1} : qhi_readout_of(problem, other);
    uint32_t first = qhi_effect_parameter(&problem->model, qubit, 0);
    for (size_t c = 0; c < problem->linearised; c++) {
        const qhi_chip_row *row = qhi_row_at(problem, site, c);
        double net = far.bias - (qubit == problem->sites[site].first ? row->on_first : row->on_second);
        double by_gain = far.gain * row->ideal + net * qhi_row_at(problem, qubit, c)->ideal;
        double by_bias = net + (other == QHI_NONE ? 0 : far.gain * qhi_row_at(problem, other, c)->ideal);
        add_slope(at, c, first + QHI_ZERO_MISREAD, row->scale * (-by_gain - by_bias));
        add_slope(at, c, first + QHI_ONE_MISREAD, row->scale * (by_bias - by_gain));
        factors[c] = row->scale * qhi_readout_of(problem, qubit).gain * net;
    }
    add_ideal(at, qubit, factors);
}

static qhi_status assemble_site(qhi_context *context, assembly *at, size_t s, double *factors) {
    const qhi_chip_problem *problem = at->problem;
    qhi_site site = problem->sites[s];
    list_parameters_of(at, site.first);
    if (site.second != QHI_NONE) {
        list_parameters_of(at, site.second);
        list_parameters_of(at, s);
    }
    size_t count = at->site->count;
    QHI_TRY(qhi_chip_check_workspace(context, (double)(count * problem->linearised * sizeof(float))));
    QHI_NEW(context, at->site->parameters, count);
    QHI_NEW_ZEROS(context, at->site->entries, count * problem->linearised);
    memcpy(at->site->parameters, at->listed, count * sizeof *at->listed);
    add_qubit(at, s, site.first, site.second, factors);
    if (site.second != QHI_NONE) {
        add_qubit(at, s, site.second, site.first, factors);
        double gains = qhi_readout_of(problem, site.first).gain * qhi_readout_of(problem, site.second).gain;
        for (size_t c = 0; c < problem->linearised; c++)
            factors[c] = qhi_row_at(problem, s, c)->scale * gains;
        add_ideal(at, s, factors);
    }
    for (size_t k = 0; k < count; k++)
        at->column_of[at->listed[k]] = 0;
    return QHI_OK;
}

size_t qhi_first_position(const qhi_chip_problem *problem, size_t site) {
    size_t first = SIZE_MAX;
    for (size_t k = 0; k < problem->slopes[site].count; k++)
        first = qhi_min(first, problem->position[problem->slopes[site].parameters[k]]);
    return first;
}

static qhi_status shape_normal(qhi_context *context, qhi_chip_problem *problem) {
    size_t *reach;
    QHI_NEW(context, reach, problem->free_count);
    for (size_t i = 0; i < problem->free_count; i++)
        reach[i] = i;
    for (size_t s = 0; s < problem->site_count; s++)
        for (size_t k = 0, first = qhi_first_position(problem, s); k < problem->slopes[s].count; k++) {
            size_t *own = reach + problem->position[problem->slopes[s].parameters[k]];
            *own = qhi_min(*own, first);
        }
    QHI_TRY(qhi_band_shape(context, problem->free_count, reach, &problem->normal));
    QHI_TRY(
        qhi_chip_check_workspace(context, 2.0 * (double)qhi_band_entries(&problem->normal) * sizeof(double)));
    QHI_NEW_ZEROS(context, problem->normal.data, qhi_band_entries(&problem->normal));
    return QHI_OK;
}

/* In doubles, so that a direction which the slopes leave free stays so. */
static qhi_status sum_normal(qhi_context *context, const qhi_chip_problem *problem) {
    const qhi_block *mark = context->newest;
    size_t widest = 0, rows = problem->linearised;
    for (size_t s = 0; s < problem->site_count; s++)
        widest = qhi_max(widest, problem->slopes[s].count);
    double *wide, *gram;
    QHI_NEW(context, wide, widest * rows);
    QHI_NEW(context, gram, widest * widest);
    for (const qhi_slopes *site = problem->slopes; site < problem->slopes + problem->site_count; site++) {
        size_t count = site->count;
        for (size_t k = 0; k < count * rows; k++)
            wide[k] = site->entries[k];
        memset(gram, 0, count * count * sizeof *gram);
        if (count > 0)
            qhi_add_gram(rows, count, wide, rows, gram);
        for (size_t j = 0; j < count; j++)
            for (size_t i = j; i < count; i++)
                *qhi_band_at(&problem->normal, problem->position[site->parameters[i]],
                             problem->position[site->parameters[j]]) += gram[i + j * count];
    }
    qhi_release(context, mark);
    return QHI_OK;
}

qhi_status qhi_chip_linearise(qhi_context *context, qhi_chip_problem *problem,
                              const qhi_cone_request *request, qhi_cone_sizes *sizes) {
    size_t parameters = qhi_chip_parameters(&problem->model);
    problem->free_count = 0;
    problem->linearised = problem->active;
    for (size_t k = 0; k < parameters; k++)
        problem->position[problem->order[k]] =
            request->free[problem->order[k]] ? (uint32_t)problem->free_count++ : QHI_NONE;
    qhi_slopes *observables;
    QHI_NEW(context, observables, problem->site_count * QHI_SITE_OBSERVABLES);
    QHI_TRY(qhi_chip_differentiate(context, problem, request, observables, sizes));
    if (sizes->too_wide)
        return QHI_OK;
    assembly at = {.problem = problem, .observables = observables};
    double *factors;
    QHI_NEW_ZEROS(context, at.column_of, parameters);
    QHI_NEW(context, at.listed, parameters);
    QHI_NEW(context, factors, problem->active);
    QHI_NEW_ZEROS(context, problem->slopes, problem->site_count);
    for (size_t s = 0; s < problem->site_count; s++) {
        at.site = problem->slopes + s;
        QHI_TRY(assemble_site(context, &at, s, factors));
    }
    QHI_TRY(shape_normal(context, problem));
    return sum_normal(context, problem);
}

qhi_status qhi_chip_factor(qhi_context *context, const qhi_chip_problem *problem, const double *stiffness,
                           const qhi_band *more, double weight, qhi_band *factor) {
    *factor = more ? *more : problem->normal;
    QHI_NEW_ZEROS(context, factor->data, qhi_band_entries(factor));
    qhi_band_add(factor, 1, &problem->normal);
    if (more)
        qhi_band_add(factor, weight, more);
    /* The last digits of the diagonal keep rounding from making a free direction negative. */
    for (size_t k = 0; k < qhi_chip_parameters(&problem->model); k++)
        if (problem->position[k] != QHI_NONE) {
            double *entry = qhi_band_at(factor, problem->position[k], problem->position[k]);
            *entry += stiffness[k] + 1e-13 * *entry;
        }
    if (!qhi_band_factor(factor))
        return QHI_FAIL(context, QHI_NOT_CONVERGED,
                        "the local fit ran away: give a reference, or a shorter time");
    return QHI_OK;
}

qhi_status qhi_chip_gradient(qhi_context *context, const qhi_chip_problem *problem, double *gradient) {
    const qhi_block *mark = context->newest;
    size_t rows = problem->linearised;
    double *residuals;
    QHI_NEW(context, residuals, rows);
    memset(gradient, 0, qhi_chip_parameters(&problem->model) * sizeof *gradient);
    for (size_t s = 0; s < problem->site_count; s++) {
        const qhi_slopes *site = problem->slopes + s;
        for (size_t c = 0; c < rows; c++)
            residuals[c] = qhi_row_residual(problem, s, c);
        for (size_t k = 0; k < site->count; k++) {
            double sum = 0;
            for (size_t c = 0; c < rows; c++)
                sum += site->entries[k * rows + c] * residuals[c];
            gradient[site->parameters[k]] -= sum;
        }
    }
    qhi_release(context, mark);
    return QHI_OK;
}

qhi_status qhi_chip_variances(qhi_context *context, const qhi_chip_problem *problem, const qhi_band *factor,
                              double *variances) {
    QHI_TRY(qhi_band_invert(context, factor));
    for (size_t k = 0; k < qhi_chip_parameters(&problem->model); k++) {
        uint32_t at = problem->position[k];
        variances[k] = at == QHI_NONE ? 0 : *qhi_band_at(factor, at, at);
    }
    for (size_t q = 0; q < problem->model.qubits; q++) {
        uint32_t first = qhi_effect_parameter(&problem->model, q, 0);
        uint32_t i = problem->position[first + QHI_DEPHASING], j = problem->position[first + QHI_RELAXATION];
        bool linked = i != QHI_NONE && j != QHI_NONE && factor->first[i / QHI_TILE] <= j / QHI_TILE;
        variances[qhi_chip_parameters(&problem->model) + q] = variances[first + QHI_RELAXATION] / 4 +
                                                              variances[first + QHI_DEPHASING] +
                                                              (linked ? *qhi_band_at(factor, i, j) : 0);
    }
    return QHI_OK;
}
