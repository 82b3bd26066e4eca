#include "linalg/gram_kernel.h"

#include "base/lanes.h"

enum { TILE_VECTORS = 3 };

/* Four columns from `column` on, and some vectors of each from `first` on. */
QHI_INLINE void add_tile(size_t width, size_t count, const double *rows, size_t column, size_t first,
                         size_t vectors, double *gram) {
    qhi_lanes sums[QHI_LANES][TILE_VECTORS] = {{{0}}};
    for (const double *end = rows + count * width; rows < end; rows += width)
#pragma GCC unroll 4
        for (size_t j = 0; j < QHI_LANES; j++)
#pragma GCC unroll 3
            for (size_t v = 0; v < vectors; v++)
                sums[j][v] += rows[column + j] * *(const qhi_lanes *)(rows + first + v * QHI_LANES);
#pragma GCC unroll 4
    for (size_t j = 0; j < QHI_LANES; j++)
#pragma GCC unroll 3
        for (size_t v = 0; v < vectors; v++)
            *(qhi_lanes *)(gram + (column + j) * width + first + v * QHI_LANES) += sums[j][v];
}

QHI_INLINE void add_short_rows(size_t width, size_t count, const double *rows, double *gram) {
    const size_t tile = (size_t)TILE_VECTORS * QHI_LANES;
    for (size_t column = 0; column < width; column += QHI_LANES) {
        size_t first = column;
        for (; first + tile <= width; first += tile)
            add_tile(width, count, rows, column, first, TILE_VECTORS, gram);
        if (width - first > QHI_LANES)
            add_tile(width, count, rows, column, first, 2, gram);
        else if (width > first)
            add_tile(width, count, rows, column, first, 1, gram);
    }
}

QHI_KERNEL(qhi_add_short_rows, add_short_rows, (size_t width, size_t count, const double *rows, double *gram),
           (width, count, rows, gram))
