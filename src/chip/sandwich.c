#include "chip/sandwich.h"

#include "chip/normal.h"
#include "chip/rows.h"
#include "chip/shots_kernel.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

/* The step e. A^-1 B is of order 1, so this is also about the relative error of a variance. */
static const double DIFFERENCE = 1e-3;

/* Sites further apart than this many edges count as independent. */
enum { REACH = 2 };

/* The sites from `s` on that lie within reach of it. `stamp` marks each site that was met with s + 1. */
static size_t list_near(const qhi_chip_problem *problem, uint32_t s, uint32_t *stamp, uint32_t *queue,
                        uint32_t *near) {
    size_t queued = 0, count = 0, head = 0;
    queue[queued++] = problem->sites[s].first;
    if (problem->sites[s].second != QHI_NONE)
        queue[queued++] = problem->sites[s].second;
    for (size_t k = 0; k < queued; k++)
        stamp[queue[k]] = s + 1;
    for (int distance = 0; distance <= REACH; distance++)
        for (size_t end = queued; head < end; head++) {
            uint32_t qubit = queue[head];
            if (qubit >= s)
                near[count++] = qubit;
            for (size_t k = problem->sites_on.first[qubit]; k < problem->sites_on.first[qubit + 1]; k++) {
                uint32_t edge = problem->sites_on.entries[k];
                uint32_t other = problem->sites[edge].first ^ problem->sites[edge].second ^ qubit;
                if (stamp[edge] != s + 1 && edge >= s)
                    near[count++] = edge;
                if (stamp[other] != s + 1 && distance < REACH) {
                    queue[queued++] = other;
                    stamp[other] = s + 1;
                }
                stamp[edge] = s + 1;
            }
        }
    return count;
}

static qhi_status find_near(qhi_context *context, const qhi_chip_problem *problem, qhi_lists *near) {
    size_t sites = problem->site_count;
    uint32_t *stamp, *queue, *unkept;
    QHI_NEW_ZEROS(context, stamp, sites);
    QHI_NEW(context, queue, sites);
    QHI_NEW(context, unkept, sites);
    QHI_NEW_ZEROS(context, near->first, sites + 1);
    for (uint32_t s = 0; s < sites; s++)
        near->first[s + 1] = near->first[s] + list_near(problem, s, stamp, queue, unkept);
    QHI_TRY(qhi_chip_check_workspace(context, (double)near->first[sites] *
                                                  (double)(problem->linearised + 16) * sizeof(float)));
    QHI_NEW(context, near->entries, near->first[sites]);
    memset(stamp, 0, sites * sizeof *stamp);
    for (uint32_t s = 0; s < sites; s++)
        list_near(problem, s, stamp, queue, near->entries + near->first[s]);
    return QHI_OK;
}

/* Without shots: the variance of each row, and the covariance of two qubits on an edge. */
static void predict_covariances(const qhi_chip_problem *problem, const qhi_lists *near, float *covariances) {
    size_t rows = problem->linearised;
    for (size_t s = 0; s < problem->site_count; s++)
        for (size_t k = near->first[s]; k < near->first[s + 1]; k++)
            for (size_t c = 0; near->entries[k] == s && c < rows; c++)
                covariances[k * rows + c] = (float)qhi_shot_residual_of(problem, s, c).variance;
    for (size_t s = problem->model.qubits; s < problem->site_count; s++) {
        size_t a = qhi_min(problem->sites[s].first, problem->sites[s].second), k = near->first[a];
        size_t b = qhi_max(problem->sites[s].first, problem->sites[s].second);
        while (near->entries[k] != b)
            k++;
        for (size_t c = 0; c < rows; c++)
            covariances[k * rows + c] =
                (float)(qhi_row_at(problem, a, c)->scale * qhi_row_at(problem, b, c)->scale *
                        (qhi_row_predicted(problem, s, c) -
                         qhi_row_predicted(problem, a, c) * qhi_row_predicted(problem, b, c)) /
                        problem->circuits[c]->shots);
    }
}

static qhi_status shape_filling(qhi_context *context, const qhi_chip_problem *problem, const qhi_lists *near,
                                qhi_band *filling) {
    size_t *reach, *own_first, *near_first;
    QHI_NEW(context, reach, problem->free_count);
    QHI_NEW(context, own_first, problem->site_count);
    QHI_NEW(context, near_first, problem->site_count);
    for (size_t i = 0; i < problem->free_count; i++)
        reach[i] = i;
    for (size_t s = 0; s < problem->site_count; s++)
        near_first[s] = own_first[s] = qhi_first_position(problem, s);
    for (size_t s = 0; s < problem->site_count; s++)
        for (size_t k = near->first[s]; k < near->first[s + 1]; k++) {
            near_first[s] = qhi_min(near_first[s], own_first[near->entries[k]]);
            near_first[near->entries[k]] = qhi_min(near_first[near->entries[k]], own_first[s]);
        }
    for (size_t s = 0; s < problem->site_count; s++)
        for (size_t k = 0; k < problem->slopes[s].count; k++) {
            size_t *own = reach + problem->position[problem->slopes[s].parameters[k]];
            *own = qhi_min(*own, near_first[s]);
        }
    QHI_TRY(qhi_band_shape(context, problem->free_count, reach, filling));
    QHI_TRY(qhi_chip_check_workspace(context, 2.0 * (double)qhi_band_entries(filling) * sizeof(double)));
    QHI_NEW_ZEROS(context, filling->data, qhi_band_entries(filling));
    return QHI_OK;
}

/* B gains J^T M + M^T J, where M sums R J over the site's near ones, and half of that for itself. */
static qhi_status fill_site(qhi_context *context, const qhi_chip_problem *problem, const qhi_lists *near,
                            const float *covariances, size_t s, uint32_t *column_of, uint32_t *listed,
                            const qhi_band *filling) {
    const qhi_block *mark = context->newest;
    const qhi_slopes *own = problem->slopes + s;
    size_t count = 0, rows = problem->linearised;
    for (size_t k = near->first[s]; k < near->first[s + 1]; k++) {
        const qhi_slopes *other = problem->slopes + near->entries[k];
        for (size_t j = 0; j < other->count; j++)
            if (column_of[other->parameters[j]] == 0) {
                listed[count++] = other->parameters[j];
                column_of[other->parameters[j]] = (uint32_t)count;
            }
    }
    double *mixed, *wide, *product;
    QHI_NEW_ZEROS(context, mixed, count * rows);
    QHI_NEW(context, wide, own->count * rows);
    QHI_NEW(context, product, own->count * count);
    for (size_t k = near->first[s]; k < near->first[s + 1]; k++) {
        const qhi_slopes *other = problem->slopes + near->entries[k];
        double share = near->entries[k] == s ? 0.5 : 1;
        for (size_t j = 0; j < other->count; j++) {
            double *column = mixed + (column_of[other->parameters[j]] - 1) * rows;
            for (size_t c = 0; c < rows; c++)
                column[c] += share * covariances[k * rows + c] * other->entries[j * rows + c];
        }
    }
    for (size_t k = 0; k < own->count * rows; k++)
        wide[k] = own->entries[k];
    cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, (blasint)own->count, (blasint)count, (blasint)rows,
                1, wide, (blasint)rows, mixed, (blasint)rows, 0, product, (blasint)own->count);
    for (size_t j = 0; j < count; j++) {
        column_of[listed[j]] = 0;
        for (size_t i = 0; i < own->count; i++)
            *qhi_band_at(filling, problem->position[own->parameters[i]], problem->position[listed[j]]) +=
                product[i + j * own->count] * (own->parameters[i] == listed[j] ? 2 : 1);
    }
    qhi_release(context, mark);
    return QHI_OK;
}

/* The square of a mean of N shots has the variance 2 v^2 + (fourth moment - 3 v^2) / N. */
static void sum_misfits(const qhi_chip_problem *problem, qhi_chip_verdict *verdict) {
    for (size_t s = 0; s < problem->site_count; s++) {
        qhi_misfit site = {0};
        for (size_t c = 0; c < problem->linearised; c++) {
            qhi_shot_residual shot = qhi_shot_residual_of(problem, s, c);
            double residual = qhi_row_residual(problem, s, c), square = shot.variance * shot.variance;
            site.loss += residual * residual;
            site.mean += shot.variance;
            site.variance += 2 * square + (shot.fourth_moment - 3 * square) / problem->circuits[c]->shots;
        }
        verdict->sites[s] = site;
        verdict->whole.loss += site.loss;
        verdict->whole.mean += site.mean;
        verdict->whole.variance += site.variance;
    }
}

static qhi_status invert_perturbed(qhi_context *context, const qhi_chip_problem *problem,
                                   const double *stiffness, const qhi_band *filling, double weight,
                                   double *variances, double *log_determinant) {
    const qhi_block *mark = context->newest;
    qhi_band factor;
    QHI_TRY(qhi_chip_factor(context, problem, stiffness, filling, weight, &factor));
    *log_determinant = qhi_band_log_determinant(&factor);
    QHI_TRY(qhi_chip_variances(context, problem, &factor, variances));
    qhi_release(context, mark);
    return QHI_OK;
}

qhi_status qhi_chip_judge(qhi_context *context, const qhi_chip_problem *problem, const double *stiffness,
                          bool planned, qhi_chip_verdict *verdict) {
    size_t parameters = qhi_chip_parameters(&problem->model);
    qhi_lists near;
    qhi_band filling;
    float *covariances;
    uint32_t *column_of, *listed;
    double *perturbed, before, after;
    *verdict = (qhi_chip_verdict){0};
    QHI_NEW(context, verdict->variances, qhi_chip_variance_count(&problem->model));
    QHI_NEW(context, verdict->sites, problem->site_count);
    QHI_NEW(context, perturbed, qhi_chip_variance_count(&problem->model));
    QHI_NEW_ZEROS(context, column_of, parameters);
    QHI_NEW(context, listed, parameters);
    QHI_TRY(find_near(context, problem, &near));
    QHI_NEW_ZEROS(context, covariances, near.first[problem->site_count] * problem->linearised);
    if (planned)
        predict_covariances(problem, &near, covariances);
    else
        QHI_TRY(qhi_chip_covary(context, problem, &near, covariances, &verdict->whole.variance));
    sum_misfits(problem, verdict);
    QHI_TRY(shape_filling(context, problem, &near, &filling));
    for (size_t s = 0; s < problem->site_count; s++)
        if (problem->slopes[s].count > 0)
            QHI_TRY(fill_site(context, problem, &near, covariances, s, column_of, listed, &filling));
    /* A prior counts as one more row, so that what the counts leave free keeps the prior's width. */
    for (size_t k = 0; k < parameters; k++)
        if (problem->position[k] != QHI_NONE)
            *qhi_band_at(&filling, problem->position[k], problem->position[k]) += stiffness[k];
    QHI_TRY(invert_perturbed(context, problem, stiffness, &filling, 0, verdict->variances, &before));
    QHI_TRY(invert_perturbed(context, problem, stiffness, &filling, DIFFERENCE, perturbed, &after));
    verdict->fitted = (after - before) / DIFFERENCE;
    for (size_t k = 0; k < parameters; k++)
        verdict->fitted -= stiffness[k] * verdict->variances[k];
    for (size_t k = 0; k < qhi_chip_variance_count(&problem->model); k++)
        verdict->variances[k] = fmax(0, (verdict->variances[k] - perturbed[k]) / DIFFERENCE);
    return QHI_OK;
}
