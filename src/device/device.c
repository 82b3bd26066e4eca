#include "device/device.h"

#include "device/readout.h"

#include <string.h>

/* A mixture of no width still has a derivative by its variance. This width, in radians a unit of time, gives
   it as a difference, and changes no probability by more than its square times that of the time. */
static const double LEAST_DEVIATION = 1e-7;

/* A prime, since the nodes of a scan's durations lie evenly on the tape. */
enum { MOST_KNOWN_DURATIONS = 1021 };

/* Of the circuits that are read together: 16 KiB, which stay in the nearest cache. */
enum { QUEUED_DOUBLES = 2048 };

/* 8 GiB, and 32 MiB: holding more at once would gain nothing. */
static const double MAX_DOUBLES = 0x1p30, USUAL_DOUBLES = 0x1p22;

qhi_status qhi_capacity(qhi_context *context, double each, size_t wanted, size_t *capacity) {
    if (each > MAX_DOUBLES)
        return QHI_FAIL(context, QHI_TOO_LARGE,
                        "with these effects one probe and its derivatives are past the limit of 8 GiB");
    *capacity = qhi_max(1, qhi_min(wanted, (size_t)(USUAL_DOUBLES / fmax(each, 1))));
    return QHI_OK;
}

typedef enum { UNUSED, IN_READOUT, IN_ENGINE } use;

static void mark_readout(const qhi_device *device, use *uses) {
    const qhi_specification *model = &device->specification;
    const qhi_experiment *experiment = device->experiment;
    uses[model->depolarizing] = uses[model->decay] = IN_READOUT;
    for (size_t k = 0; k < model->confusion_count; k++)
        uses[model->confusions[k].parameter] = IN_READOUT;
    for (size_t k = 0; k < model->channels * experiment->outcomes; k++)
        uses[model->levels[k]] = IN_READOUT;
    for (size_t q = 0; q < experiment->read_sites; q++)
        for (size_t from = 0; from < experiment->digits[q]; from++)
            for (size_t to = 0; to < experiment->digits[q]; to++)
                uses[model->sites[q].misread[from][to]] = IN_READOUT;
}

static void mark_engine(const qhi_device *device, use *uses) {
    const qhi_specification *model = &device->specification;
    const qhi_program *program = device->experiment->program;
    for (const qhi_node *node = program->tape.nodes; node < program->tape.nodes + program->tape.length;
         node++)
        if (node->code == QHI_PARAMETER)
            uses[node->left] = IN_ENGINE;
    for (size_t k = 0; k < model->background_count; k++)
        uses[model->backgrounds[k].parameter] = IN_ENGINE;
    for (size_t k = 0; k < model->mixture_count; k++)
        uses[model->mixtures[k].variance] = IN_ENGINE;
    for (size_t q = 0; q < program->sites; q++)
        uses[model->sites[q].flip] = uses[model->sites[q].angle] = uses[model->sites[q].phase] = IN_ENGINE;
}

static qhi_status number_columns(qhi_context *context, qhi_device *device) {
    use *uses;
    QHI_NEW_ZEROS(context, device->parameters, device->table.size + 1);
    QHI_NEW_ZEROS(context, uses, device->table.size + 1);
    mark_readout(device, uses);
    mark_engine(device, uses);
    for (use wanted = IN_ENGINE; wanted > UNUSED; wanted--) {
        device->engine_columns = device->columns;
        device->engine_width = qhi_whole_vectors(1 + device->columns);
        for (size_t k = 1; k <= device->table.size; k++)
            if (uses[k] == wanted && device->table.is_free[k])
                device->parameters[k].column = ++device->columns;
    }
    device->width = qhi_whole_vectors(1 + device->columns);
    double *units; /* each is a window on zeros with one 1 */
    QHI_NEW_ZEROS(context, units, 2 * device->width);
    units[device->width] = 1;
    device->value_unit = units + device->width;
    for (size_t k = 0; k <= device->table.size; k++) {
        qhi_parameter *parameter = &device->parameters[k];
        parameter->unit = parameter->column > 0 ? device->value_unit - parameter->column : units;
        parameter->acts_early = uses[k] == IN_ENGINE;
    }
    return QHI_OK;
}

static qhi_status count_branches(qhi_context *context, qhi_device *device) {
    device->branches = 1;
    for (size_t k = 0; k < device->specification.mixture_count; k++) {
        qhi_mixture *mixture = &device->specification.mixtures[k];
        device->parameters[mixture->parameter].mixture = mixture;
        mixture->stride = device->branches;
        device->branches *= mixture->length;
        if (device->branches > QHI_MAX_BRANCHES)
            return QHI_FAIL(context, QHI_TOO_LARGE,
                            "what varies from shot to shot needs more than the limit of %d evolutions",
                            QHI_MAX_BRANCHES);
    }
    return QHI_OK;
}

double qhi_branch_weight(const qhi_device *device, size_t branch) {
    double weight = 1;
    for (size_t k = 0; k < device->specification.mixture_count; k++) {
        const qhi_mixture *mixture = &device->specification.mixtures[k];
        weight *= mixture->weights[branch / mixture->stride % mixture->length];
    }
    return weight;
}

static qhi_status map_outcomes(qhi_context *context, qhi_device *device) {
    const qhi_experiment *experiment = device->experiment;
    const qhi_program *program = experiment->program;
    if (!experiment->measure->cube || experiment->outcomes == program->dimension)
        return QHI_OK;
    QHI_NEW_ZEROS(context, device->outcome_of, program->dimension);
    for (size_t i = 0; i < program->dimension; i++)
        for (size_t q = 0, place = 1; q < program->sites; place *= experiment->digits[q++]) {
            size_t level = i / program->strides[q] % program->levels[q];
            device->outcome_of[i] += (uint32_t)(place * qhi_min(level, experiment->digits[q] - 1));
        }
    return QHI_OK;
}

static qhi_status new_workspace(qhi_context *context, const qhi_device *device, qhi_workspace *space) {
    size_t nodes = device->experiment->program->most_nodes;
    QHI_NEW_ZEROS(context, space->registers.rows, nodes * device->engine_width + nodes);
    QHI_NEW_ZEROS(context, space->known, device->known_durations);
    QHI_NEW(context, space->durations, device->known_durations * device->engine_width);
    space->registers.values = space->registers.rows + nodes * device->engine_width;
    return qhi_queue_new(context, device, &space->queue);
}

qhi_status qhi_device_new(qhi_context *context, qhi_experiment *experiment,
                          const qhi_specification *specification, qhi_parameter_table table,
                          qhi_device *device) {
    *device = (qhi_device){
        .avx2 = context->avx2, .experiment = experiment, .specification = *specification, .table = table};
    device->known_durations = qhi_min(MOST_KNOWN_DURATIONS, experiment->program->tape.length + 1);
    bool has_flips = false;
    for (size_t q = 0; q < experiment->program->sites; q++) {
        has_flips |= specification->sites[q].flip > 0;
        qhi_find_pulses(0, 0, device->pulses[q]);
    }
    device->flips = qhi_flip_patterns(experiment->program->sites, has_flips);
    device->most_layers = device->flips.count * qhi_probes_rank(experiment->probes);
    QHI_TRY(number_columns(context, device));
    QHI_TRY(count_branches(context, device));
    QHI_TRY(map_outcomes(context, device));
    QHI_NEW(context, device->layer_weights, device->most_layers * device->engine_width);
    if (specification->words.named)
        QHI_TRY(qhi_spectral_engine(context, device));
    else
        QHI_TRY((qhi_takes_halves(device) ? qhi_halves_engine : qhi_general_engine)(context, device));
    device->queue_capacity =
        qhi_max(1, qhi_min(experiment->length, QUEUED_DOUBLES / qhi_circuit_doubles(device)));
    QHI_NEW(context, device->workspaces, device->workers);
    for (size_t worker = 0; worker < device->workers; worker++)
        QHI_TRY(new_workspace(context, device, &device->workspaces[worker]));
    return QHI_OK;
}

/* A layer with no weight and no derivative of it is left out, as most are while the flips are only tested. */
static void weigh_layers(qhi_device *device) {
    const qhi_site *sites = device->specification.sites;
    double chances[QHI_MAX_QUBITS] = {0};
    for (size_t q = 0; q < device->flips.qubits; q++)
        chances[q] = device->parameters[sites[q].flip].value;
    device->layers = 0;
    for (size_t layer = 0; layer < device->most_layers; layer++) {
        size_t pattern = device->flips.patterns[layer % device->flips.count];
        double *row = device->layer_weights + device->layers * device->engine_width;
        memset(row, 0, device->engine_width * sizeof *row);
        row[0] = qhi_flip_weight(&device->flips, pattern, chances);
        bool matters = row[0] != 0;
        for (size_t q = 0; q < device->flips.qubits; q++) {
            size_t column = device->parameters[sites[q].flip].column;
            if (column > 0)
                row[column] += qhi_flip_slope(&device->flips, pattern, chances, q);
            matters |= row[column] != 0;
        }
        device->patterns[device->layers % QHI_MAX_FLIP_PATTERNS] = pattern;
        device->layers += matters;
    }
}

qhi_status qhi_device_visit(qhi_context *context, qhi_device *device, const double *x, double last,
                            qhi_visitor *visitor) {
    const qhi_specification *model = &device->specification;
    device->has_moved = device->visits++ == 0;
    for (size_t k = 1; k <= device->table.size; k++) {
        qhi_parameter *parameter = &device->parameters[k];
        double value = device->table.origins[k] + device->table.scales[k] * x[k];
        device->has_moved |= parameter->acts_early && value != parameter->value;
        parameter->scale = device->table.scales[k];
        parameter->value = value;
    }
    for (qhi_mixture *mixture = model->mixtures; mixture < model->mixtures + model->mixture_count; mixture++)
        mixture->deviation = sqrt(fmax(x[mixture->variance], LEAST_DEVIATION * LEAST_DEVIATION));
    for (size_t q = 0; q < device->experiment->program->sites; q++)
        if (model->sites[q].angle || model->sites[q].phase)
            qhi_find_pulses(device->parameters[model->sites[q].angle].value,
                            device->parameters[model->sites[q].phase].value, device->pulses[q]);
    weigh_layers(device);
    device->visitor = visitor;
    device->x = x;
    for (size_t worker = 0; worker < device->workers; worker++) /* a visit may have been given up */
        device->workspaces[worker].queue.count = 0;
    return device->engine->walk(context, device->engine, last);
}

const double *qhi_evaluate_rest(const qhi_device *device, size_t worker, size_t branch,
                                const qhi_formula *formula) {
    if (!formula)
        return device->parameters[0].unit;
    const qhi_workspace *space = &device->workspaces[worker];
    uint32_t place = formula->root % MOST_KNOWN_DURATIONS;
    qhi_known_duration *known = &space->known[place];
    double *row = space->durations + place * device->engine_width;
    if (known->formula != formula || known->visit != device->visits || known->branch != branch) {
        qhi_values values = qhi_branch_values(device, branch);
        qhi_formula_evaluate(device->avx2, formula, &values, 0, false, space->registers, row);
        *known = (qhi_known_duration){formula, device->visits, branch};
    }
    return row;
}
