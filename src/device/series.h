/* Chebyshev's series of exp(G t), for a real G whose numerical range lies near the imaginary axis (Tal-Ezer
   and Kosloff, 1984). With x = G t / z, it is J_0(z) + 2 sum J_n(z) p_n, where p_0 = 1, p_1 = x and
   p_(n+1) = 2 x p_n + p_(n-1). It takes little more than one product with G for each radian. */
#ifndef QHI_DEVICE_SERIES_H
#define QHI_DEVICE_SERIES_H

#include <math.h>
#include <stddef.h>

enum { QHI_MOST_ORDERS = 320 };

typedef struct {
    double angle, growth; /* z, and a bound on p_(n+1) / p_n */
    double negligible;    /* the size of the first term that is left out, and nearly of its derivative */
    size_t order;         /* the last that counts, at least 1 */
    double weights[QHI_MOST_ORDERS];
} qhi_series;

/* Readies the series for one of some equal steps, and returns their number. `angle` is a bound on the norm of
   G times their whole time, and `damped` is the share of that bound that may lie off the axis. The series
   must start as zeros, and is kept if it serves again. */
size_t qhi_plan_series(qhi_series *series, double angle, double damped, double negligible);

/* Roughly, the products with G that an angle takes. */
static inline double qhi_series_length(double angle) {
    return 5 + angle + 6 * sqrt(angle);
}

#endif
