#include "likelihood/trend.h"

#include <string.h>

/* The rows come from several threads, and are summed afterwards in one order. */
typedef struct {
    size_t stride, length;
    double *rows;
} jacobian;

static void keep_row(void *shared, size_t circuit, size_t outcome, const double *row) {
    const jacobian *all = shared;
    memcpy(all->rows + (circuit * all->stride + outcome) * all->length, row, all->length * sizeof *row);
}

qhi_status qhi_add_trends(qhi_context *context, const qhi_likelihood *likelihood, qhi_data_set *set,
                          const double *times, double *sums) {
    const qhi_device *device = &set->device;
    jacobian all = {qhi_set_stride(set), 1 + device->columns, NULL};
    size_t cells = device->experiment->length * all.stride;
    double *by_column;
    QHI_NEW_ZEROS(context, all.rows, cells * all.length);
    QHI_NEW(context, by_column, all.length);
    QHI_TRY(qhi_read_set(context, likelihood, set, true, keep_row, &all));
    for (size_t term = 0; term < likelihood->objective.alike;
         term++, sums += 2 + likelihood->objective.size) {
        size_t own = device->parameters[likelihood->free[term]].column;
        memset(by_column, 0, all.length * sizeof *by_column);
        const double *row = all.rows;
        for (size_t circuit = 0; own > 0 && circuit < device->experiment->length; circuit++)
            for (size_t m = 0; m < all.stride; m++, row += all.length) {
                double slope = times[circuit] * row[own];
                sums[1] += slope * slope;
                for (size_t column = 0; column < all.length; column++)
                    by_column[column] += slope * row[column];
            }
        sums[0] += by_column[0];
        for (size_t column = 1; column < all.length; column++)
            sums[2 + set->places[column]] += by_column[column];
    }
    return QHI_OK;
}
