/* Symmetric matrices whose rows each start near the diagonal, in square tiles. A row may also be full, as
   that of a parameter which the whole chip shares. For rows of bounded length, all the work is linear in the
   size. */
#ifndef QHI_CHIP_BAND_H
#define QHI_CHIP_BAND_H

#include "base/context.h"

enum { QHI_TILE = 32 };

typedef struct {
    size_t size, tiles;
    size_t *first; /* for each row of tiles, its first column of tiles */
    size_t *start; /* for each row of tiles and one more, the tiles before it */
    double *data;  /* the lower triangle; a tile is column by column */
} qhi_band;

/* Lays out a matrix, with no data yet, whose row i starts at column reach[i] <= i. */
qhi_status qhi_band_shape(qhi_context *context, size_t size, const size_t *reach, qhi_band *band);

static inline size_t qhi_band_entries(const qhi_band *band) {
    return band->start[band->tiles] * QHI_TILE * QHI_TILE;
}

static inline double *qhi_band_tile(const qhi_band *band, size_t row, size_t column) {
    return band->data + (band->start[row] + column - band->first[row]) * QHI_TILE * QHI_TILE;
}

/* In either order. The entry must lie in the band. */
static inline double *qhi_band_at(const qhi_band *band, size_t i, size_t j) {
    size_t row = qhi_max(i, j), column = qhi_min(i, j);
    return qhi_band_tile(band, row / QHI_TILE, column / QHI_TILE) + row % QHI_TILE +
           column % QHI_TILE * QHI_TILE;
}

/* Adds factor x `from`, whose band lies within that of `to`. */
void qhi_band_add(const qhi_band *to, double factor, const qhi_band *from);

/* Sets `to`, of the same shape, to S from S for the diagonal matrix of `scales`. Vectors have room for whole
   tiles. */
void qhi_band_scale(const qhi_band *to, const double *scales, const qhi_band *from);

void qhi_band_multiply(const qhi_band *band, const double *x, double *product);

/* Replaces the matrix by its Cholesky factor. False unless it is positive definite. */
bool qhi_band_factor(const qhi_band *band);

/* x has room for whole tiles, and zeros past the size. */
void qhi_band_solve(const qhi_band *factor, double *x);

double qhi_band_log_determinant(const qhi_band *factor);

/* Replaces a factor by those entries of its matrix's inverse that lie in the band. */
qhi_status qhi_band_invert(qhi_context *context, const qhi_band *factor);

#endif
