#include "likelihood/pooling.h"

#include "base/parallel.h"
#include "linalg/real.h"

#include <string.h>

/* A worker's columns stay in the second cache. */
enum { WAITING_LANES = 1 << 12 };

/* Its Gram matrices grow as d^2 a probe, and no full grid past this fits in memory. */
enum { MOST_POOLED_DIMENSION = 64 };

bool qhi_pooling_pays(const qhi_model *model) {
    const qhi_counts *counts = model->detector.counts;
    size_t parts = 2 * model->inputs.rows, probes = 0;
    if (model->detector.layers != 1 || model->inputs.rows > MOST_POOLED_DIMENSION ||
        model->evolution->terms.parameters < 2 * parts)
        return false;
    for (size_t at = 0; at < counts->length; at = qhi_counts_probe_end(counts, at))
        probes++;
    return counts->length * model->detector.outcomes >= 4 * parts * probes;
}

qhi_status qhi_pool_new(qhi_context *context, const qhi_model *model, size_t probes, qhi_pool *pool) {
    size_t d = model->inputs.rows, terms = model->evolution->terms.parameters,
           outcomes = model->detector.outcomes;
    pool->parts = 2 * d;
    pool->width = pool->parts + model->noise_count;
    pool->simd_batches = qhi_max(1, WAITING_LANES / (outcomes * pool->width));
    pool->stride = pool->simd_batches * outcomes + 2;
    QHI_NEW_ZEROS(context, pool->units, d * pool->parts);
    for (size_t part = 0; part < pool->parts; part++)
        pool->units[d * part + part / 2] = part % 2 ? qhi_cartesian(0, 1) : 1;
    QHI_NEW(context, pool->columns, model->workers * pool->width * pool->stride);
    QHI_NEW(context, pool->grams, probes * pool->width * pool->width);
    QHI_NEW(context, pool->tangents, probes * pool->parts * terms);
    QHI_NEW(context, pool->weighted, probes * pool->parts * terms);
    QHI_NEW(context, pool->product, pool->width * terms);
    return QHI_OK;
}

typedef struct {
    const qhi_model *model;
    const qhi_pool *pool;
} pool_job;

static void pool_probe(void *shared, size_t probe, size_t worker) {
    const qhi_model *model = ((pool_job *)shared)->model;
    const qhi_pool *pool = ((pool_job *)shared)->pool;
    size_t width = pool->width, outcomes = model->detector.outcomes, end = model->starts[probe + 1],
           waiting = 0;
    double *gram = memset(pool->grams + width * width * probe, 0, width * width * sizeof(double));
    qhi_lanes *columns = pool->columns + width * pool->stride * worker;
    qhi_simd_batch *simd_batch = &model->simd_batches[worker];
    qhi_matrix units = {0, 1, pool->units}; /* with no rows, every probe finds the same column */
    for (size_t lane = 0; lane < QHI_LANES; lane++)
        simd_batch->probes[lane] = probe;
    for (simd_batch->first = model->starts[probe]; simd_batch->first < end; simd_batch->first += QHI_LANES) {
        simd_batch->count = qhi_min(QHI_LANES, end - simd_batch->first);
        qhi_predict(model->avx2, &model->detector, simd_batch);
        qhi_jacobian(model->avx2, &model->detector, simd_batch, units, pool->parts,
                     columns + outcomes * waiting, pool->stride);
        if (++waiting == pool->simd_batches || simd_batch->first + QHI_LANES >= end) {
            qhi_add_gram(QHI_LANES * outcomes * waiting, width, (const double *)columns,
                         QHI_LANES * pool->stride, gram);
            waiting = 0;
        }
    }
    for (size_t j = 0; j < width; j++)
        for (size_t i = j + 1; i < width; i++)
            gram[j + width * i] = gram[i + width * j];
}

void qhi_pool_batch(const qhi_context *context, const qhi_model *model, const qhi_pool *pool,
                    qhi_matrix tangents, double *information) {
    size_t parts = pool->parts, width = pool->width, terms = model->evolution->terms.parameters;
    size_t stacked = parts * model->probes, size = model->size;
    qhi_parallel(context, model->workers, model->probes, pool_probe, &(pool_job){model, pool});
    for (size_t probe = 0; probe < model->probes; probe++) {
        const double *gram = pool->grams + width * width * probe,
                     *tangent = (const double *)qhi_columns(tangents, probe, 1).data;
        qhi_real_multiply(width, parts, terms, gram, tangent, pool->product);
        for (size_t j = 0; j < terms; j++) {
            memcpy(pool->tangents + parts * probe + stacked * j, tangent + parts * j, parts * sizeof(double));
            memcpy(pool->weighted + parts * probe + stacked * j, pool->product + width * j,
                   parts * sizeof(double));
            for (size_t i = 0; i < model->noise_count; i++)
                information[terms + i + size * j] += pool->product[parts + i + width * j];
        }
        for (size_t j = 0; j < model->noise_count; j++)
            for (size_t i = j; i < model->noise_count; i++)
                information[terms + i + size * (terms + j)] += gram[parts + i + width * (parts + j)];
    }
    qhi_add_symmetric(stacked, terms, pool->tangents, pool->weighted, information, size);
}
