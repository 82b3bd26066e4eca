#include "device/series.h"

#include <stdint.h>
#include <string.h>

/* Of one step. Off the axis its terms may grow to e^7, which costs three digits. */
static const double MOST_ANGLE = 192, MOST_EXPONENT = 7;

/* Keeps G t / z finite. */
static const double LEAST_ANGLE = 1e-6;

/* Rounds up to five binary digits, so that steps that are nearly alike share a series. */
static double rounded_up(double x) {
    const uint64_t dropped = ((uint64_t)1 << 48) - 1;
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    bits = (bits + dropped) & ~dropped;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* An order at which (growth z / 2)^n / n!, which bounds a term, is negligible. */
static size_t last_order(double z, double growth, double negligible) {
    size_t n = 2;
    for (double power = growth * z * growth * z / 4, factorial = 2;
         power > negligible * factorial && n + 1 < QHI_MOST_ORDERS;) {
        power *= growth * z / 2;
        factorial *= (double)++n;
        if (factorial > 0x1p500) {
            power *= 0x1p-500;
            factorial *= 0x1p-500;
        }
    }
    return n;
}

/* Miller's method: J_(n-1) = (2 n / z) J_n - J_(n+1) is stable downwards, and J_0 + 2 J_2 + 2 J_4 + ... = 1.
 */
static void find_weights(qhi_series *series) {
    double *weights = series->weights, step = 2 / series->angle, above = 0, sum = 0;
    size_t last = last_order(series->angle, series->growth, series->negligible);
    weights[last] = 1;
    for (size_t n = last; n > 0; n--) {
        weights[n - 1] = (double)n * step * weights[n] - above;
        above = weights[n];
        sum += n % 2 ? 0 : above;
    }
    weights[0] /= 2;
    double scale = 1 / (sum + weights[0]), size = 1;
    series->order = 1;
    for (size_t n = 0; n <= last; n++, size *= series->growth) {
        weights[n] *= scale;
        if (n > 1 &&
            fabs(weights[n]) * size * (double)n > series->negligible * fmin(series->angle, (double)n))
            series->order = n;
    }
}

size_t qhi_plan_series(qhi_series *series, double angle, double damped, double negligible) {
    /* The ellipse about [-i, i] whose half axes sum to this holds the numerical range of x. */
    double growth = damped > 0 ? 1 + rounded_up(2 * sqrt(damped)) : 1;
    double most =
        angle * (growth - 1) > MOST_EXPONENT ? fmin(MOST_ANGLE, MOST_EXPONENT / log(growth)) : MOST_ANGLE;
    size_t steps = angle > most ? (size_t)(angle / most) + 1 : 1;
    double z = rounded_up(angle > LEAST_ANGLE ? angle / (double)steps : LEAST_ANGLE);
    if (z != series->angle || growth != series->growth || negligible != series->negligible) {
        series->negligible = negligible;
        series->angle = z;
        series->growth = growth;
        find_weights(series);
    }
    return steps;
}
