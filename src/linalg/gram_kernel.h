/* The Gram matrix of many short rows. At these widths OpenBLAS spends as long on packing them and on its lock
   as on their products. */
#ifndef QHI_LINALG_GRAM_KERNEL_H
#define QHI_LINALG_GRAM_KERNEL_H

#include <stdbool.h>
#include <stddef.h>

enum { QHI_MOST_SHORT_ROW = 48 };

/* As qhi_add_outer, for a width that is a whole number of vectors. It also changes some of the upper
 * triangle. */
void qhi_add_short_rows(bool avx2, size_t width, size_t count, const double *rows, double *gram);

#endif
