#include "chip/shots_kernel.h"

#include "base/lanes.h"
#include "base/parallel.h"
#include "chip/rows.h"

#include <string.h>

/* Rows of bits at a time. */
enum { CHUNK = 64, VECTORS = CHUNK / QHI_LANES };

typedef qhi_lanes chunk[VECTORS];

typedef struct {
    chunk *signs, *residuals; /* by qubit, and by site */
    qhi_shot_residual *forms;
    double *products, *squares; /* by pair of sites */
} workspace;

typedef struct {
    const qhi_chip_problem *problem;
    const qhi_lists *near;
    bool avx2;
    float *covariances;
    double *loss_variances; /* by circuit */
    workspace spaces[QHI_MAX_THREADS];
} job;

/* Unpacks rows from `first` on, with each one's share of the shots. Returns how many vectors they fill. */
QHI_INLINE size_t unpack(const qhi_chip_circuit *circuit, size_t first, chunk *signs, chunk shares) {
    size_t count = qhi_min(CHUNK, circuit->rows - first), vectors = (count + QHI_LANES - 1) / QHI_LANES;
    for (size_t k = 0; k < vectors * QHI_LANES; k++)
        shares[k / QHI_LANES][k % QHI_LANES] =
            k < count ? qhi_chip_row_count(circuit, first + k) / circuit->shots : 0;
    for (size_t word = 0; 64 * word < circuit->qubits; word++) {
        qhi_bits bits[VECTORS] = {{0}};
        for (size_t k = 0; k < count; k++)
            bits[k / QHI_LANES][k % QHI_LANES] = qhi_chip_row_bits(circuit, first + k)[word];
        for (size_t q = 64 * word; q < qhi_min(circuit->qubits, 64 * word + 64); q++)
            for (size_t v = 0; v < vectors; v++)
                signs[q][v] = (qhi_lanes)((qhi_bits)qhi_splat(1) | bits[v] >> q % 64 << 63);
    }
    return vectors;
}

QHI_INLINE void average_body(const qhi_chip_problem *problem, size_t c, const workspace *space) {
    chunk shares;
    memset(space->products, 0, problem->site_count * sizeof *space->products);
    for (size_t first = 0; first < problem->circuits[c]->rows; first += CHUNK) {
        size_t vectors = unpack(problem->circuits[c], first, space->signs, shares);
        for (size_t s = 0; s < problem->site_count; s++) {
            qhi_site site = problem->sites[s];
            qhi_lanes sum = qhi_splat(0);
            for (size_t v = 0; v < vectors; v++)
                sum += shares[v] * space->signs[site.first][v] *
                       (site.second == QHI_NONE ? qhi_splat(1) : space->signs[site.second][v]);
            space->products[s] += qhi_lanes_sum(sum);
        }
    }
    for (size_t s = 0; s < problem->site_count; s++)
        qhi_row_at(problem, s, c)->seen = space->products[s];
}

QHI_KERNEL(qhi_chip_average_circuit, average_body,
           (const qhi_chip_problem *problem, size_t c, const workspace *space), (problem, c, space))

static void average_task(void *shared, size_t circuit, size_t worker) {
    const job *work = shared;
    qhi_chip_average_circuit(work->avx2, work->problem, circuit, work->spaces + worker);
}

static size_t workers_for(const qhi_context *context, const qhi_chip_problem *problem, size_t work_a_row) {
    double rows = 0;
    for (size_t c = 0; c < problem->circuit_count; c++)
        rows += (double)problem->circuits[c]->rows;
    return qhi_workers(context, rows * (double)work_a_row);
}

qhi_status qhi_chip_average_shots(qhi_context *context, qhi_chip_problem *problem) {
    const qhi_block *mark = context->newest;
    job work = {.problem = problem, .avx2 = context->avx2};
    size_t workers = workers_for(context, problem, problem->site_count);
    for (size_t k = 0; k < workers; k++) {
        QHI_NEW(context, work.spaces[k].signs, problem->model.qubits);
        QHI_NEW(context, work.spaces[k].products, problem->site_count);
    }
    qhi_parallel(context, workers, problem->circuit_count, average_task, &work);
    qhi_release(context, mark);
    return QHI_OK;
}

QHI_INLINE void covary_body(const job *work, size_t c, const workspace *space) {
    const qhi_chip_problem *problem = work->problem;
    chunk shares;
    for (size_t first = 0; first < problem->circuits[c]->rows; first += CHUNK) {
        size_t vectors = unpack(problem->circuits[c], first, space->signs, shares);
        for (size_t s = 0; s < problem->site_count; s++) {
            qhi_site site = problem->sites[s];
            qhi_shot_residual form = space->forms[s];
            const qhi_lanes *a = space->signs[site.first],
                            *b = space->signs[site.second == QHI_NONE ? site.first : site.second];
            for (size_t v = 0; v < vectors; v++)
                space->residuals[s][v] =
                    form.constant + form.first * a[v] + b[v] * (form.second + form.both * a[v]);
        }
        for (size_t s = 0; s < problem->site_count; s++)
            for (size_t k = work->near->first[s]; k < work->near->first[s + 1]; k++) {
                const qhi_lanes *own = space->residuals[s], *other = space->residuals[work->near->entries[k]];
                qhi_lanes products = qhi_splat(0), squares = qhi_splat(0);
                for (size_t v = 0; v < vectors; v++) {
                    qhi_lanes product = own[v] * other[v], share = product * shares[v];
                    products += share;
                    squares += share * product;
                }
                space->products[k] += qhi_lanes_sum(products);
                space->squares[k] += qhi_lanes_sum(squares);
            }
    }
}

QHI_KERNEL(qhi_chip_covary_circuit, covary_body, (const job *work, size_t c, const workspace *space),
           (work, c, space))

/* For the residuals u and v of one shot, and r the mean of u v over N shots, the squares of the two rows have
   a covariance whose unbiased estimate is 2 r^2 - (mean of u^2 v^2 + var u var v) / N. */
static void covary_task(void *shared, size_t circuit, size_t worker) {
    const job *work = shared;
    const qhi_chip_problem *problem = work->problem;
    const workspace *space = work->spaces + worker;
    size_t pairs = work->near->first[problem->site_count];
    memset(space->products, 0, pairs * sizeof *space->products);
    memset(space->squares, 0, pairs * sizeof *space->squares);
    for (size_t s = 0; s < problem->site_count; s++)
        space->forms[s] = qhi_shot_residual_of(problem, s, circuit);
    qhi_chip_covary_circuit(work->avx2, work, circuit, space);
    for (size_t s = 0; s < problem->site_count; s++)
        for (size_t k = work->near->first[s]; k < work->near->first[s + 1]; k++) {
            size_t other = work->near->entries[k];
            double r = space->products[k], apart = space->forms[s].variance * space->forms[other].variance;
            work->covariances[k * problem->linearised + circuit] = (float)r;
            if (other != s)
                work->loss_variances[circuit] +=
                    2 * (2 * r * r - (space->squares[k] + apart) / problem->circuits[circuit]->shots);
        }
}

qhi_status qhi_chip_covary(qhi_context *context, const qhi_chip_problem *problem, const qhi_lists *near,
                           float *covariances, double *loss_variance) {
    const qhi_block *mark = context->newest;
    job work = {.problem = problem, .near = near, .avx2 = context->avx2, .covariances = covariances};
    size_t pairs = near->first[problem->site_count], workers = workers_for(context, problem, pairs);
    QHI_NEW_ZEROS(context, work.loss_variances, problem->linearised);
    for (workspace *space = work.spaces; space < work.spaces + workers; space++) {
        QHI_NEW(context, space->signs, problem->model.qubits);
        QHI_NEW(context, space->residuals, problem->site_count);
        QHI_NEW(context, space->forms, problem->site_count);
        QHI_NEW(context, space->products, pairs);
        QHI_NEW(context, space->squares, pairs);
    }
    qhi_parallel(context, workers, problem->linearised, covary_task, &work);
    *loss_variance = 0;
    for (size_t c = 0; c < problem->linearised; c++)
        *loss_variance += work.loss_variances[c];
    qhi_release(context, mark);
    return QHI_OK;
}
