#include "tomography/tso.h"

#include "tomography/rank_one.h"

#include <math.h>

qhi_contrast qhi_contrast_new(const qhi_measure *measure, double circuits) {
    /* Uniform counts pass this in about one run in 5,000. */
    return (qhi_contrast){0, 4 * sqrt(2 * circuits * (double)(measure->outcomes - 1)) + 6};
}

qhi_status qhi_contrast_add(qhi_context *context, qhi_contrast *contrast, const qhi_counts *counts,
                            size_t first, size_t end) {
    const qhi_block *mark = context->newest;
    double *cells;
    QHI_NEW(context, cells, counts->outcomes);
    for (; first < end && contrast->excess <= 2 * contrast->threshold; first++) {
        const qhi_circuit *circuit = &counts->circuits[first];
        double pearson = 0, mean = -1;
        qhi_counts_read(counts, first, cells);
        for (size_t outcome = 0; outcome < counts->outcomes; outcome++) {
            double expected =
                circuit->shots * qhi_uniform_probability(counts->measure, circuit->setting, outcome);
            pearson +=
                expected > 0 ? (cells[outcome] - expected) * (cells[outcome] - expected) / expected : 0;
            mean += expected > 0;
        }
        if (circuit->shots > 0) /* exact counts are as good as 1e20 shots */
            contrast->excess += counts->exact ? 1e20 * pearson / circuit->shots : pearson - mean;
    }
    qhi_release(context, mark);
    return QHI_OK;
}

/* A reset or a full dephasing is far from uniform, yet no one unitary stands out of it. */
static qhi_status check_gap(qhi_context *context, const qhi_hermitian_operator *process, qhi_matrix s,
                            double largest, double entry_noise) {
    qhi_matrix unit, second;
    double next;
    QHI_TRY(qhi_matrix_new(context, s.rows, s.cols, &unit));
    QHI_TRY(qhi_matrix_new(context, s.rows, s.cols, &second));
    qhi_add_scaled(1 / sqrt(largest), s, unit);
    QHI_TRY(qhi_lanczos(context, process, unit.data, entry_noise > 0 ? 1e-3 : 1e-7, &next, second.data));
    if (largest - next > 6 * entry_noise + 1e-6 * largest)
        return QHI_OK;
    return QHI_FAIL(context, QHI_NO_SIGNAL,
                    "the counts hold no coherent evolution: the two largest eigenvalues of the process "
                    "matrix are equal within shot noise");
}

qhi_status qhi_tso(qhi_context *context, qhi_regression *regression, const qhi_contrast *contrast,
                   qhi_tso_result *result) {
    size_t size = regression->measure->dimension;
    double d = (double)size, largest;
    qhi_process process;
    qhi_hermitian_operator hermitian;
    qhi_matrix s, g;
    qhi_status status = qhi_process_from_outputs(context, &regression->outputs, &process);
    if (status == QHI_INCOMPLETE && regression->skipped > 0)
        return qhi_explain_skipped(context, regression);
    QHI_TRY(status);
    if (contrast->excess <= contrast->threshold)
        return QHI_FAIL(context, QHI_NO_SIGNAL,
                        "the counts hold no coherent evolution: they cannot be told from uniform ones");
    QHI_TRY(qhi_matrix_new(context, size, size, &s));
    QHI_TRY(qhi_matrix_new(context, size, size, &g));
    QHI_TRY(qhi_matrix_new(context, size, size, &result->u));
    QHI_TRY(qhi_process_operator(context, &process, &hermitian));
    QHI_TRY(qhi_rank_one(context, &hermitian, s, &largest));
    double entry_noise =
        sqrt(process.gain * regression->squared_error / (double)regression->outputs.length) / (d * d);
    result->weight = largest / d;
    result->phase_noise = entry_noise / sqrt(d) / fmin(1, result->weight);
    if (result->weight < 0.7)
        QHI_TRY(check_gap(context, &hermitian, s, largest, entry_noise));
    QHI_TRY(qhi_polar(context, s, g));
    qhi_transpose(g, result->u);
    return QHI_OK;
}

qhi_status qhi_tso_at_time(qhi_context *context, const qhi_counts *counts, double time,
                           qhi_regression *regression, qhi_tso_result *result) {
    QHI_TRY(qhi_regress_time(context, counts, time, regression));
    size_t first = qhi_counts_time_start(counts, time), end = qhi_counts_time_end(counts, first);
    qhi_contrast contrast = qhi_contrast_new(counts->measure, (double)(end - first));
    QHI_TRY(qhi_contrast_add(context, &contrast, counts, first, end));
    return qhi_tso(context, regression, &contrast, result);
}
