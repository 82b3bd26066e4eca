#include "device/edges.h"

#include "base/fiber.h"

#include <string.h>

/* 4 GiB of them. */
static const double MAX_EDGES = 0x1p28;

/* Of the sizes that were summed: what is left of a weight below this is rounding. */
static const double CANCELLED = 1e-14;

enum { REACHED = 1, SEEN = 2 };

/* Gathers what one source does to one entry of the whole state. */
typedef struct {
    const qhi_device *device;
    size_t dimension, length;
    bool is_density;
    double *sums, *sizes;
    uint32_t *touched;
} gathering;

static void add(gathering *to, size_t entry, double weight) {
    if (weight == 0)
        return;
    if (to->sizes[entry] == 0)
        to->touched[to->length++] = (uint32_t)entry;
    to->sums[entry] += weight;
    to->sizes[entry] += fabs(weight);
}

typedef struct {
    size_t length;
    const uint32_t *rows;
    const qhi_complex *values;
} column;

static column column_of(const qhi_operator *matrix, const uint32_t *index) {
    static const qhi_complex one = 1;
    if (!matrix)
        return (column){1, index, &one};
    size_t first = matrix->first[*index];
    return (column){matrix->first[*index + 1] - first, matrix->rows + first, matrix->values + first};
}

/* rho[i][j] += z rho[k][l] is M[i][j] += Re z M[k][l] + Im z M[l][k]. */
static void add_sandwich(gathering *to, qhi_sandwich term, size_t entry) {
    uint32_t indices[] = {(uint32_t)(entry / to->dimension), (uint32_t)(entry % to->dimension)};
    for (size_t crossed = 0; crossed < 2; crossed++) {
        column left = column_of(term.left, &indices[crossed]),
               right = column_of(term.right, &indices[!crossed]);
        for (size_t a = 0; a < left.length; a++)
            for (size_t b = 0; b < right.length; b++) {
                qhi_complex z = qhi_times(qhi_times(term.weight, left.values[a]), conj(right.values[b]));
                add(to, left.rows[a] * to->dimension + right.rows[b], crossed ? cimag(z) : creal(z));
            }
    }
}

/* -i H ket. */
static void add_ket_term(gathering *to, const qhi_operator *hamiltonian, size_t entry) {
    uint32_t index = (uint32_t)(entry % to->dimension);
    column values = column_of(hamiltonian, &index);
    qhi_complex unit = entry < to->dimension ? qhi_cartesian(0, -1) : 1;
    for (size_t k = 0; k < values.length; k++) {
        qhi_complex z = qhi_times(unit, values.values[k]);
        add(to, values.rows[k], creal(z));
        add(to, to->dimension + values.rows[k], cimag(z));
    }
}

/* Leaves in `touched` the entries that gain from this one, whose sums must then be taken. */
static void gather(gathering *to, size_t source, size_t entry) {
    const qhi_program *program = to->device->experiment->program;
    qhi_background term = source < program->operator_count
                              ? (qhi_background){.hamiltonian = program->operators[source]}
                              : to->device->specification.backgrounds[source - program->operator_count];
    if (term.hamiltonian && to->is_density) {
        add_sandwich(to, (qhi_sandwich){term.hamiltonian, NULL, qhi_cartesian(0, -1)}, entry);
        add_sandwich(to, (qhi_sandwich){NULL, term.hamiltonian, qhi_cartesian(0, 1)}, entry);
    } else if (term.hamiltonian) {
        add_ket_term(to, term.hamiltonian, entry);
    }
    for (size_t k = 0; k < term.length; k++)
        add_sandwich(to, term.sandwiches[k], entry);
}

static bool take_edge(gathering *from, size_t entry, qhi_edge *edge) {
    while (from->length > 0) {
        uint32_t to = from->touched[--from->length];
        *edge = (qhi_edge){to, (uint32_t)entry, from->sums[to]};
        bool is_left = fabs(edge->weight) > CANCELLED * from->sizes[to];
        from->sums[to] = from->sizes[to] = 0;
        if (is_left)
            return true;
    }
    return false;
}

/* For each site, as a mask: the levels that some probe fills, and whether some setting turns it. */
typedef struct {
    unsigned filled[QHI_MAX_QUBITS];
    bool turned[QHI_MAX_QUBITS];
} survey;

static survey survey_circuits(const qhi_device *device) {
    const qhi_experiment *experiment = device->experiment;
    survey found = {0};
    for (const qhi_circuit *circuit = experiment->circuits;
         circuit < experiment->circuits + experiment->length; circuit++) {
        if (circuit > experiment->circuits && circuit->probe == circuit[-1].probe &&
            circuit->setting == circuit[-1].setting)
            continue;
        uint64_t probe = circuit->probe, setting = circuit->setting;
        for (size_t q = 0; q < experiment->program->sites; q++, probe /= QHI_PULSES, setting /= 3) {
            const qhi_site *site = &device->specification.sites[q];
            size_t pulse = probe % QHI_PULSES;
            bool is_one_level = !site->flip && (pulse == 0 || (pulse == 1 && !site->angle));
            found.filled[q] |= is_one_level ? 1U << pulse : 3;
            found.turned[q] |= qhi_setting_pulse(setting) > 0;
        }
    }
    return found;
}

/* Marks whether a probe may fill an entry, and whether a setting reads it. */
static uint8_t first_marks(const qhi_device *device, const survey *found, bool is_density, size_t entry) {
    const qhi_experiment *experiment = device->experiment;
    const qhi_program *program = experiment->program;
    size_t j = entry % program->dimension, i = is_density ? entry / program->dimension : j;
    bool is_reached = true, is_seen = true;
    for (size_t q = 0; q < program->sites; q++) {
        size_t a = i / program->strides[q] % program->levels[q],
               b = j / program->strides[q] % program->levels[q];
        is_reached &= a < 2 && b < 2 && found->filled[q] >> a & found->filled[q] >> b & 1;
        is_seen &= a == b || (found->turned[q] && a < 2 && b < 2);
    }
    is_reached |= experiment->probes->family != QHI_PRODUCT_PROBES;
    is_seen |= !experiment->measure->cube;
    return (uint8_t)((is_reached ? REACHED : 0) | (is_seen ? SEEN : 0));
}

/* Marks all that the marked entries reach, and counts the edges from them. */
static qhi_status spread_forward(qhi_context *context, gathering *work, size_t whole, size_t sources,
                                 uint32_t *queue, uint8_t *marks, size_t *edges) {
    size_t length = 0;
    for (size_t entry = 0; entry < whole; entry++)
        if (marks[entry] & REACHED)
            queue[length++] = (uint32_t)entry;
    for (size_t next = 0; next < length; next++) {
        for (size_t source = 0; source < sources; source++) {
            gather(work, source, queue[next]);
            for (qhi_edge edge; take_edge(work, queue[next], &edge); ++*edges) {
                if (!(marks[edge.to] & REACHED))
                    queue[length++] = edge.to;
                marks[edge.to] |= REACHED;
            }
        }
        if ((double)*edges > MAX_EDGES)
            return QHI_FAIL(context, QHI_TOO_LARGE,
                            "the terms of H times the entries of the state are past the limit of 2^28");
        qhi_yield_point(context);
    }
    return QHI_OK;
}

/* An entry is seen if it feeds one that is. */
static void spread_backward(const qhi_edge *edges, size_t length, uint8_t *marks) {
    for (bool has_grown = true; has_grown;) {
        has_grown = false;
        for (const qhi_edge *edge = edges; edge < edges + length; edge++)
            if (marks[edge->to] & ~marks[edge->from] & SEEN) {
                marks[edge->from] |= SEEN;
                has_grown = true;
            }
    }
}

/* Numbers the entries that are both reached and seen, and drops the edges of the others. */
static void keep_marked(qhi_generator *generator, size_t sources, const uint8_t *marks, uint32_t *places) {
    for (size_t entry = 0; entry < generator->whole; entry++)
        if (marks[entry] == (REACHED | SEEN)) {
            places[entry] = (uint32_t)generator->size;
            generator->kept[generator->size++] = (uint32_t)entry;
        }
    size_t length = 0;
    for (size_t source = 0, k = 0; source < sources; source++) {
        for (generator->first_edge[source] = length; k < generator->first_edge[source + 1]; k++) {
            qhi_edge edge = generator->edges[k];
            if (marks[edge.to] & SEEN)
                generator->edges[length++] = (qhi_edge){places[edge.to], places[edge.from], edge.weight};
        }
    }
    generator->first_edge[sources] = length;
}

qhi_status qhi_find_edges(qhi_context *context, const qhi_device *device, qhi_generator *generator) {
    const qhi_specification *model = &device->specification;
    size_t d = device->experiment->program->dimension, length = 0,
           sources = device->experiment->program->operator_count + model->background_count;
    gathering work = {.device = device, .dimension = d};
    for (size_t k = 0; k < model->background_count; k++)
        work.is_density |= model->backgrounds[k].length > 0;
    if (work.is_density && d > QHI_MAX_DENSITY_DIMENSION)
        return QHI_FAIL(context, QHI_TOO_LARGE,
                        "relaxation and dephasing are limited to 1 to 7 qubits, or to the dimension %d",
                        QHI_MAX_DENSITY_DIMENSION);
    size_t whole = work.is_density ? d * d : 2 * d;
    *generator = (qhi_generator){.is_density = work.is_density, .whole = whole};
    uint8_t *marks;
    QHI_NEW_ZEROS(context, work.sums, 2 * whole);
    QHI_NEW(context, work.touched, 2 * whole);
    QHI_NEW(context, marks, whole);
    work.sizes = work.sums + whole;
    generator->kept = work.touched + whole;
    survey found = survey_circuits(device);
    for (size_t entry = 0; entry < whole; entry++)
        marks[entry] = first_marks(device, &found, work.is_density, entry);
    QHI_TRY(spread_forward(context, &work, whole, sources, generator->kept, marks, &length));
    QHI_NEW(context, generator->first_edge, sources + 1);
    QHI_NEW(context, generator->edges, length + 1);
    length = 0;
    for (size_t source = 0; source < sources; source++) {
        generator->first_edge[source] = length;
        for (size_t entry = 0; entry < whole; entry++) {
            if (marks[entry] & REACHED)
                gather(&work, source, entry);
            while (take_edge(&work, entry, &generator->edges[length]))
                length++;
        }
        qhi_yield_point(context);
    }
    generator->first_edge[sources] = length;
    spread_backward(generator->edges, length, marks);
    keep_marked(generator, sources, marks, work.touched);
    return QHI_OK;
}
