#include "likelihood/goodness.h"

/* Below this expected count the moments are summed; from it on, their series in 1 / expected is good to 1e-3.
 */
enum { RARE = 12 };

/* Of a cell's term h = 2 (n log(n / m) - n + m), for n binomial with mean m. */
typedef struct {
    double mean, variance, covariance_with_n;
} moments;

static moments cell_moments(const qhi_tally *tables, double shots, double p) {
    double m = shots * p;
    if (m >= RARE)
        return (moments){(1 - p) * (1 + (1 + p) / (6 * m) * (1 + 1.25 / m)),
                         2 * (1 - p) * (1 - p) * (1 + 1 / (3 * m)), 0};
    double chance = exp(shots * log1p(-p)), odds = p / (1 - p), log_m = log(m), mean = 0, square = 0,
           covariance = 0;
    for (size_t count = 0; count < QHI_MOST_SUMMED; count++) {
        double n = (double)count, h = 2 * (tables->n_log_n[count] - n * log_m - n + m);
        mean += chance * h;
        square += chance * h * h;
        covariance += chance * h * (n - m);
        chance *= odds * (shots - n) * tables->inverse[count];
        if (n > m && chance < 1e-7 * mean)
            break;
    }
    return (moments){mean, square - mean * mean, covariance};
}

static qhi_deviance circuit_deviance(const qhi_tally *tables, double shots, size_t outcomes,
                                     const double *cells, const double *chances, size_t stride) {
    double p_squares = 0, slopes = 0, slope_squares = 0;
    qhi_deviance sum = {0};
    for (size_t m = 0; m < outcomes; m++) {
        double p = fmin(fmax(chances[m * stride], 1e-12 / shots), 1 - 1e-15), expected = shots * p;
        double excess = cells[m] - expected;
        sum.deviance += 2 * ((cells[m] > 0 ? cells[m] * (excess > -expected / 2 ? log1p(excess / expected)
                                                                                : log(cells[m] / expected))
                                           : 0) -
                             excess);
        moments cell = cell_moments(tables, shots, p);
        double slope = cell.covariance_with_n / (1 - p);
        sum.mean += cell.mean;
        sum.variance += cell.variance;
        p_squares += p * p;
        slopes += slope;
        slope_squares += slope * slope;
    }
    /* The cells share their total: these are their covariances, to second and to first order in n. */
    sum.variance = fmax(0, sum.variance + 2 * (1 - p_squares) - (slopes * slopes - slope_squares) / shots);
    return sum;
}

qhi_status qhi_tally_new(qhi_context *context, size_t length, qhi_tally *tally) {
    *tally = (qhi_tally){.length = length, .inverse = {1}};
    for (size_t n = 1; n < QHI_MOST_SUMMED; n++) {
        tally->n_log_n[n] = (double)n * log((double)n);
        tally->inverse[n] = 1 / (double)(n + 1);
    }
    QHI_NEW_ZEROS(context, tally->circuits, length);
    return QHI_OK;
}

void qhi_tally_add(const qhi_tally *tally, size_t index, double shots, size_t outcomes, const double *cells,
                   const double *chances, size_t stride) {
    if (shots > 0.5)
        tally->circuits[index] = circuit_deviance(tally, shots, outcomes, cells, chances, stride);
}

static void rank_circuit(qhi_goodness *goodness, size_t index, double sigmas) {
    size_t at = goodness->worst_count;
    goodness->worst_count += at < QHI_WORST_CIRCUITS;
    for (; at > 0 && goodness->worst_sigmas[at - 1] < sigmas; at--)
        if (at < QHI_WORST_CIRCUITS) {
            goodness->worst[at] = goodness->worst[at - 1];
            goodness->worst_sigmas[at] = goodness->worst_sigmas[at - 1];
        }
    if (at < QHI_WORST_CIRCUITS) {
        goodness->worst[at] = index;
        goodness->worst_sigmas[at] = sigmas;
    }
}

qhi_goodness qhi_tally_sum(const qhi_tally *tally) {
    qhi_goodness goodness = {0};
    for (size_t index = 0; index < tally->length; index++) {
        qhi_deviance circuit = tally->circuits[index];
        goodness.total.deviance += circuit.deviance;
        goodness.total.mean += circuit.mean;
        goodness.total.variance += circuit.variance;
        if (circuit.mean > 0)
            rank_circuit(&goodness, index,
                         (circuit.deviance - circuit.mean) / sqrt(fmax(circuit.variance, 2)));
    }
    return goodness;
}

typedef struct {
    const qhi_counts *counts;
    qhi_tally tally;
} testing;

static void test_simd_batch(void *shared, qhi_simd_batch *simd_batch, size_t task, size_t worker) {
    (void)task, (void)worker;
    const testing *test = shared;
    double *cells = (double *)simd_batch->spare;
    for (size_t lane = 0, index = simd_batch->first; lane < simd_batch->count; lane++, index++) {
        const qhi_circuit *circuit = &test->counts->circuits[index];
        qhi_counts_read(test->counts, index, cells);
        qhi_tally_add(&test->tally, index, circuit->shots,
                      qhi_setting_outcomes(test->counts->measure, circuit->setting), cells,
                      (const double *)simd_batch->p + lane, QHI_LANES);
    }
}

qhi_status qhi_test_fit(qhi_context *context, qhi_model *model, const double *parameters,
                        qhi_goodness *goodness) {
    const qhi_block *mark = context->newest;
    testing test = {.counts = model->detector.counts};
    QHI_TRY(qhi_tally_new(context, test.counts->length, &test.tally));
    QHI_TRY(qhi_model_visit_all(context, model, parameters, test_simd_batch, &test));
    *goodness = qhi_tally_sum(&test.tally);
    qhi_release(context, mark);
    return QHI_OK;
}
