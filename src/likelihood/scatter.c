#include "likelihood/scatter.h"

#include "linalg/real.h"

#include <string.h>

/* The scores sum to zero, so fewer groups than this say little of their size. */
enum { LEAST_GROUPS = 3 };

typedef struct {
    const qhi_data_set *set;
    size_t size, terms;
    const double *covariance;
    double *shifts; /* by how much each circuit's residuals move each term */
} job;

static void add_shifts(void *shared, size_t circuit, size_t outcome, const double *row) {
    (void)outcome;
    const job *j = shared;
    for (size_t column = 1; column <= j->set->device.columns; column++) {
        const double *covariances = j->covariance + j->size * j->set->places[column];
        for (size_t term = 0; term < j->terms; term++)
            j->shifts[circuit * j->terms + term] += covariances[term] * row[0] * row[column];
    }
}

typedef enum { BY_TIME, BY_PROBE, BY_SETTING, GROUPINGS } grouping;

/* Sums the shifts of each group, in circuit order. Returns the number of groups. */
static size_t sum_groups(const job *j, grouping by, qhi_circuit *keys, double *sums) {
    const qhi_experiment *experiment = j->set->device.experiment;
    size_t groups = 0;
    for (size_t index = 0; index < experiment->length; index++) {
        const qhi_circuit *circuit = &experiment->circuits[index];
        double place = experiment->program->sequences[experiment->sequences[index]].rank;
        keys[index] = (qhi_circuit){by == BY_TIME ? place : 0, by == BY_PROBE ? circuit->probe : 0,
                                    by == BY_SETTING ? circuit->setting : 0, (double)index};
    }
    qhi_circuits_sort(keys, experiment->length);
    memset(sums, 0, experiment->length * j->terms * sizeof *sums);
    for (size_t k = 0; k < experiment->length; k++) {
        groups += k == 0 || qhi_circuit_compare(&keys[k - 1], &keys[k]) != 0;
        qhi_axpy(j->terms, 1, j->shifts + (size_t)keys[k].shots * j->terms, sums + (groups - 1) * j->terms);
    }
    return groups;
}

/* Newey and West's estimate, as the mean square of sums over a sliding window. The last factor makes up for
   what the fit took out. */
static double windowed_variance(const double *sums, size_t stride, size_t groups, size_t window) {
    double squares = 0, sum = 0;
    for (size_t k = 0; k + 1 < groups + window; k++) {
        sum += (k < groups ? sums[k * stride] : 0) - (k >= window ? sums[(k - window) * stride] : 0);
        squares += sum * sum;
    }
    return squares / (double)window / (1 - (double)window / (double)groups);
}

static qhi_status add_set(qhi_context *context, const qhi_likelihood *likelihood, qhi_data_set *set,
                          const double *covariance, double *variances) {
    size_t length = set->device.experiment->length;
    job j = {set, likelihood->objective.size, likelihood->objective.alike, covariance, NULL};
    qhi_circuit *keys;
    double *sums, *largest;
    QHI_NEW_ZEROS(context, j.shifts, length * j.terms);
    QHI_NEW_ZEROS(context, largest, j.terms);
    QHI_NEW(context, sums, length * j.terms);
    QHI_NEW(context, keys, length);
    QHI_TRY(qhi_read_set(context, likelihood, set, true, add_shifts, &j));
    for (grouping by = BY_TIME; by < GROUPINGS; by++) {
        size_t groups = sum_groups(&j, by, keys, sums),
               widest = by == BY_TIME ? groups : qhi_min(groups, LEAST_GROUPS);
        for (size_t window = 1; LEAST_GROUPS * window <= widest; window *= 2)
            for (size_t term = 0; term < j.terms; term++)
                largest[term] = fmax(largest[term], windowed_variance(sums + term, j.terms, groups, window));
    }
    qhi_axpy(j.terms, 1, largest, variances);
    return QHI_OK;
}

qhi_status qhi_scatter(qhi_context *context, qhi_likelihood *likelihood, const double *covariance,
                       double *variances) {
    memset(variances, 0, likelihood->objective.alike * sizeof *variances);
    for (size_t k = 0; k < likelihood->set_count; k++)
        QHI_TRY(add_set(context, likelihood, &likelihood->sets[k], covariance, variances));
    return QHI_OK;
}
