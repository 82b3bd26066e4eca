#include "likelihood/likelihood.h"

#include "likelihood/poisson_kernel.h"
#include "linalg/gram_kernel.h"
#include "linalg/real.h"
#include "solver/dense_normal.h"
#include "solver/levenberg_marquardt.h"

#include <string.h>

enum { WAITING_ROWS = 256 };

/* Counters of different threads lie a cache line apart. */
enum { APART = 8 };

typedef struct {
    qhi_visitor base;
    const qhi_likelihood *likelihood;
    qhi_data_set *set;
    bool with_slopes;
    qhi_row_reader *read;
    void *shared;
} summing;

static double *worker_rows(const qhi_data_set *set, size_t worker) {
    return set->rows + worker * set->capacity * set->device.width;
}

/* Of the circuits that a device reads together, and of one more, which the counts may fill to their own
 * width.
 */
static size_t most_cells(const qhi_data_set *set) {
    return qhi_whole_vectors(set->capacity - WAITING_ROWS + set->observation->stride) + APART;
}

/* Three lists of that length, and the cells of one circuit. */
static double *worker_cells(const qhi_data_set *set, size_t worker) {
    return set->cells + worker * 4 * most_cells(set);
}

static void flush(qhi_visitor *base, size_t part, size_t worker) {
    const qhi_data_set *set = ((summing *)base)->set;
    size_t width = set->device.width, *waiting = &set->waiting[APART * worker];
    double *gram = set->grams + part * width * width;
    if (*waiting > 0 && width <= QHI_MOST_SHORT_ROW)
        qhi_add_short_rows(set->device.avx2, width, *waiting, worker_rows(set, worker), gram);
    else if (*waiting > 0)
        qhi_add_outer(width, *waiting, worker_rows(set, worker), gram);
    *waiting = 0;
}

static double add_counts(const summing *self, const qhi_predictions *found, double *weighed) {
    const qhi_data_set *set = self->set;
    const qhi_experiment *experiment = set->device.experiment;
    const qhi_smoothing smoothing = self->likelihood->smoothing;
    const size_t width = set->device.width, each = most_cells(set), outcomes = found->outcomes;
    double *cells = worker_cells(set, found->worker), *uniform = cells + 3 * each, loss;
    qhi_cells counts = {found->count * outcomes, width, cells, cells + each, cells + 2 * each};
    for (size_t m = 0; m < outcomes; m++)
        uniform[m] =
            qhi_uniform_share(experiment, experiment->circuits[found->indices[0]].setting, outcomes, m);
    for (size_t k = 0, at = 0; k < found->count; k++) {
        size_t index = found->indices[k];
        const double *seen = qhi_observed_values(set->observation, index, counts.seen + at),
                     *rows = found->rows + at * width, shots = experiment->circuits[index].shots;
        if (set->tally)
            qhi_tally_add(set->tally, index, shots, outcomes, seen, rows, width);
        for (size_t m = 0; m < outcomes; m++, at++) {
            counts.seen[at] = seen[m];
            counts.shots[at] = shots;
            counts.uniform[at] = uniform[m];
        }
    }
    qhi_weigh_counts(set->device.avx2, &counts, smoothing, found->rows, weighed, &loss);
    return loss;
}

static void add_circuits(qhi_visitor *base, const qhi_predictions *found) {
    const summing *self = (summing *)base;
    const qhi_data_set *set = self->set;
    size_t width = set->device.width, each = found->outcomes * width,
           *waiting = &set->waiting[APART * found->worker];
    double *weighed = worker_rows(set, found->worker) + *waiting * width, loss = 0;
    if (set->observation->kind == QHI_OUTCOME_COUNTS)
        loss = add_counts(self, found, self->with_slopes ? weighed : NULL);
    for (size_t k = 0; set->observation->kind != QHI_OUTCOME_COUNTS && k < found->count; k++)
        loss += qhi_weigh_rows(set->observation, set->device.experiment, self->likelihood->smoothing,
                               found->indices[k], found->outcomes, width, found->rows + k * each,
                               worker_cells(set, found->worker), weighed + k * each);
    set->losses[APART * found->part] += loss;
    *waiting += self->with_slopes ? found->count * found->outcomes : 0;
    if (*waiting >= WAITING_ROWS ||
        width <= QHI_MOST_SHORT_ROW) /* short rows go while they are in the cache */
        flush(base, found->part, found->worker);
}

static void add_information(qhi_dense_normal *information, size_t a, size_t b, double value) {
    if (information)
        information->matrix[qhi_max(a, b) + information->size * qhi_min(a, b)] += value;
}

static qhi_status add_set(qhi_context *context, const qhi_likelihood *self, qhi_data_set *set, double *loss,
                          double *gradient, qhi_dense_normal *information) {
    size_t width = set->device.width, parts = set->device.parts, entries = width * width;
    summing sum = {.base = {add_circuits, flush, gradient == NULL},
                   .likelihood = self,
                   .set = set,
                   .with_slopes = gradient != NULL};
    memset(set->losses, 0, APART * parts * sizeof *set->losses);
    memset(set->waiting, 0, APART * set->device.workers * sizeof *set->waiting);
    if (gradient)
        memset(set->grams, 0, parts * entries * sizeof *set->grams);
    QHI_TRY(qhi_device_visit(context, &set->device, self->x, self->last, &sum.base));
    for (size_t part = 0; part < parts; part++) {
        *loss += set->losses[APART * part];
        if (gradient && part > 0)
            qhi_axpy(entries, 1, set->grams + part * entries, set->grams);
    }
    for (size_t b = 1; gradient && b <= set->device.columns; b++) {
        gradient[set->places[b]] += set->grams[b];
        for (size_t a = b; a <= set->device.columns; a++)
            add_information(information, set->places[a], set->places[b], set->grams[a + width * b]);
    }
    return QHI_OK;
}

static size_t place_of(const qhi_likelihood *self, size_t parameter) {
    size_t place = parameter <= self->objective.alike ? parameter - 1 : self->objective.alike;
    while (self->free[place] != parameter)
        place++;
    return place;
}

static void add_prior(const qhi_likelihood *self, const qhi_prior *prior, double *loss, double *gradient,
                      qhi_dense_normal *information) {
    for (size_t j = 0; j < prior->length; j++) {
        const double *column = prior->precision + prior->length * j;
        double slope = 0;
        for (size_t i = 0; i < prior->length; i++)
            slope += column[i] * (self->x[prior->parameters[i]] - prior->means[i]);
        *loss += slope * (self->x[prior->parameters[j]] - prior->means[j]) / 2;
        if (!gradient || !self->table.is_free[prior->parameters[j]])
            continue;
        size_t place = place_of(self, prior->parameters[j]);
        gradient[place] += slope;
        for (size_t i = j; i < prior->length; i++)
            if (self->table.is_free[prior->parameters[i]])
                add_information(information, place_of(self, prior->parameters[i]), place, column[i]);
    }
}

void qhi_likelihood_place(qhi_likelihood *self, const double *x) {
    for (size_t k = 0; k < self->objective.size; k++)
        self->x[self->free[k]] = x[k];
}

static qhi_status evaluate(qhi_context *context, qhi_objective *base, const double *x, double *loss,
                           double *gradient, qhi_normal *normal) {
    qhi_likelihood *self = (qhi_likelihood *)base;
    qhi_dense_normal *information = (qhi_dense_normal *)normal;
    qhi_likelihood_place(self, x);
    *loss = 0;
    if (gradient)
        memset(gradient, 0, base->size * sizeof *gradient);
    if (information)
        memset(information->matrix, 0, base->size * base->size * sizeof(double));
    for (size_t k = 0; k < self->set_count; k++) {
        qhi_status status = add_set(context, self, &self->sets[k], loss, gradient, information);
        if (status == QHI_NOT_CONVERGED) /* the model has no value here */
            *loss = INFINITY;
        else
            QHI_TRY(status);
    }
    for (size_t k = 0; k < self->prior_count; k++)
        add_prior(self, &self->priors[k], loss, gradient, information);
    if (isnan(*loss))
        *loss = INFINITY;
    return QHI_OK;
}

static double step_size(const qhi_objective *base, const double *step) {
    double size = 0;
    for (size_t k = 0; k < base->size; k++)
        size = fmax(size, fabs(step[k]) / ((const qhi_likelihood *)base)->longest_steps[k]);
    return size;
}

static qhi_status new_solver(qhi_context *context, qhi_likelihood *self, qhi_solver **solver) {
    size_t n = self->objective.size;
    qhi_dense_normal *normals;
    double *matrices;
    QHI_NEW(context, normals, 2);
    QHI_NEW(context, matrices, 3 * n * n);
    for (size_t k = 0; k < 2; k++)
        normals[k] = qhi_dense_normal_over(n, matrices + k * n * n, matrices + 2 * n * n);
    return qhi_levenberg_marquardt(context, &self->objective, &normals[0].base, &normals[1].base, solver);
}

static qhi_status test(qhi_context *context, qhi_likelihood *self, const double *x, qhi_goodness *goodness,
                       double *gradient, qhi_normal *information) {
    const qhi_block *mark = context->newest;
    qhi_tally *tallies;
    double loss;
    QHI_NEW(context, tallies, self->set_count);
    for (size_t k = 0; k < self->set_count; k++)
        QHI_TRY(qhi_tally_new(context, self->sets[k].device.experiment->length, &tallies[k]));
    for (size_t k = 0; k < self->set_count; k++)
        self->sets[k].tally = self->sets[k].observation->kind == QHI_OUTCOME_COUNTS ? &tallies[k] : NULL;
    qhi_status status = evaluate(context, &self->objective, x, &loss, gradient, information);
    for (size_t k = 0; k < self->set_count; k++) {
        goodness[k] = qhi_tally_sum(&tallies[k]);
        self->sets[k].tally = NULL;
    }
    qhi_release(context, mark);
    return status;
}

static qhi_status finish_set(qhi_context *context, const qhi_likelihood *self, qhi_data_set *set) {
    const qhi_device *device = &set->device;
    size_t width = device->width;
    set->capacity = WAITING_ROWS + QHI_LANES +
                    device->queue_capacity * qhi_max(qhi_set_stride(set), device->experiment->outcomes);
    QHI_NEW(context, set->places, width + APART * device->workers);
    set->waiting = set->places + width;
    for (size_t k = 0; k < self->objective.size; k++)
        set->places[device->parameters[self->free[k]].column] = k;
    if (!set->observation)
        return QHI_OK;
    QHI_NEW(context, set->rows, device->workers * set->capacity * width);
    QHI_NEW(context, set->cells, device->workers * 4 * most_cells(set));
    QHI_NEW(context, set->grams, device->parts * (width * width + APART));
    set->losses = set->grams + device->parts * width * width;
    return QHI_OK;
}

qhi_status qhi_likelihood_finish(qhi_context *context, qhi_likelihood *self) {
    self->objective.evaluate = evaluate;
    self->objective.step_size = step_size;
    self->new_solver = new_solver;
    self->test = test;
    for (size_t k = 0; k < self->set_count; k++)
        QHI_TRY(finish_set(context, self, &self->sets[k]));
    return QHI_OK;
}

static void pass_rows(qhi_visitor *base, const qhi_predictions *found) {
    const summing *self = (summing *)base;
    const qhi_data_set *set = self->set;
    size_t width = set->device.width;
    for (size_t k = 0; k < found->count; k++) {
        double *rows = found->rows + k * found->outcomes * width;
        if (self->with_slopes)
            qhi_weigh_rows(set->observation, set->device.experiment, self->likelihood->smoothing,
                           found->indices[k], found->outcomes, width, rows, worker_cells(set, found->worker),
                           rows);
        for (size_t m = 0; m < found->outcomes; m++)
            self->read(self->shared, found->indices[k], m, rows + m * width);
    }
}

qhi_status qhi_read_set(qhi_context *context, const qhi_likelihood *likelihood, qhi_data_set *set,
                        bool weighs, qhi_row_reader *visit, void *shared) {
    summing reader = {{pass_rows, NULL, false}, likelihood, set, weighs, visit, shared};
    return qhi_device_visit(context, &set->device, likelihood->x, likelihood->last, &reader.base);
}
