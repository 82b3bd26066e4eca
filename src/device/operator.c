#include "device/operator.h"

#include <math.h>

/* 1.25 GiB of them. */
static const double MAX_ENTRIES = 0x1p26;

/* One column while its products are summed. */
typedef struct {
    qhi_complex *sums;
    bool *is_touched;
    uint32_t *touched;
    size_t length;
} column;

static void add_product(column *to, const qhi_factor *factor, const qhi_factor *end, size_t index,
                        qhi_complex value) {
    if (factor == end) {
        if (!to->is_touched[index])
            to->touched[to->length++] = (uint32_t)index;
        to->is_touched[index] = true;
        to->sums[index] += value;
        return;
    }
    size_t levels = factor->matrix.rows, from = index / factor->stride % levels;
    const qhi_complex *entries = qhi_columns(factor->matrix, from, 1).data;
    for (size_t level = 0; level < levels; level++)
        if (entries[level] != 0)
            add_product(to, factor + 1, end, index - from * factor->stride + level * factor->stride,
                        qhi_times(value, entries[level]));
}

static double most_entries(size_t dimension, size_t count, const qhi_product *products) {
    double total = 0;
    for (const qhi_product *product = products; product < products + count; product++) {
        double entries = (double)dimension;
        for (size_t k = 0; k < product->length; k++) {
            qhi_matrix matrix = product->factors[k].matrix;
            size_t filled = 0;
            for (size_t at = 0; at < qhi_entries(matrix); at++)
                filled += matrix.data[at] != 0;
            entries = entries / (double)matrix.rows * (double)filled;
        }
        total += ceil(entries);
    }
    return fmin(total, (double)dimension * (double)dimension);
}

static double find_spread(const qhi_operator *made) {
    double lowest = INFINITY, highest = -INFINITY;
    for (size_t j = 0; j < made->dimension; j++) {
        double centre = 0, radius = 0;
        for (size_t k = made->first[j]; k < made->first[j + 1]; k++)
            if (made->rows[k] == j)
                centre = creal(made->values[k]);
            else
                radius += sqrt(qhi_abs2(made->values[k]));
        lowest = fmin(lowest, centre - radius);
        highest = fmax(highest, centre + radius);
    }
    return highest - lowest;
}

qhi_status qhi_operator_new(qhi_context *context, size_t dimension, size_t count, const qhi_product *products,
                            qhi_operator *made) {
    double most = most_entries(dimension, count, products);
    if (most > MAX_ENTRIES)
        return QHI_FAIL(context, QHI_TOO_LARGE, "an operator is past the limit of 2^26 entries");
    made->dimension = dimension;
    QHI_NEW(context, made->first, dimension + 1);
    QHI_NEW(context, made->rows, (size_t)most);
    QHI_NEW(context, made->values, (size_t)most);
    const qhi_block *mark = context->newest;
    column sum = {0};
    QHI_NEW_ZEROS(context, sum.sums, dimension);
    QHI_NEW_ZEROS(context, sum.is_touched, dimension);
    QHI_NEW(context, sum.touched, dimension);
    uint32_t length = 0;
    for (size_t j = 0; j < dimension; j++) {
        made->first[j] = length;
        for (const qhi_product *product = products; product < products + count; product++)
            add_product(&sum, product->factors, product->factors + product->length, j, product->weight);
        while (sum.length > 0) {
            uint32_t row = sum.touched[--sum.length];
            if (sum.sums[row] != 0) {
                made->rows[length] = row;
                made->values[length++] = sum.sums[row];
            }
            sum.sums[row] = 0;
            sum.is_touched[row] = false;
        }
    }
    made->first[dimension] = length;
    made->spread = find_spread(made);
    qhi_release(context, mark);
    return QHI_OK;
}
