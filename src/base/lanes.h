/* Four doubles side by side, and the means to build a kernel twice: for AVX2 and for any processor. */
#ifndef QHI_BASE_LANES_H
#define QHI_BASE_LANES_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

enum { QHI_LANES = 4 };

typedef double qhi_lanes __attribute__((vector_size(32), aligned(8), may_alias));
typedef int64_t qhi_mask __attribute__((vector_size(32), aligned(8), may_alias));
typedef uint64_t qhi_bits __attribute__((vector_size(32), aligned(8), may_alias));

/* Four complex numbers. */
typedef struct {
    qhi_lanes re, im;
} qhi_complex_lanes;

#define QHI_INLINE static inline __attribute__((always_inline))

#ifdef __x86_64__
#define QHI_AVX2 __attribute__((target("avx2,fma")))
#else
#define QHI_AVX2
#endif

#define QHI_UNWRAP(...) __VA_ARGS__

/* Defines void name(bool avx2, parameters...), which runs the QHI_INLINE function `body` in either build. */
#define QHI_KERNEL(name, body, parameters, arguments)                                                        \
    QHI_AVX2 static void name##_avx2(QHI_UNWRAP parameters) {                                                \
        body(QHI_UNWRAP arguments);                                                                          \
    }                                                                                                        \
    void name(bool avx2, QHI_UNWRAP parameters) {                                                            \
        if (avx2)                                                                                            \
            name##_avx2(QHI_UNWRAP arguments);                                                               \
        else                                                                                                 \
            body(QHI_UNWRAP arguments);                                                                      \
    }

/* The same for one that other files reach through a table. */
#define QHI_PRIVATE_KERNEL(name, body, parameters, arguments)                                                \
    static void name(bool avx2, QHI_UNWRAP parameters);                                                      \
    QHI_KERNEL(name, body, parameters, arguments)

QHI_INLINE qhi_lanes qhi_splat(double x) {
    return (qhi_lanes){x, x, x, x};
}

QHI_INLINE double qhi_lanes_sum(qhi_lanes x) {
    return (x[0] + x[2]) + (x[1] + x[3]);
}

/* The sums of four vectors, one in each lane. */
QHI_INLINE qhi_lanes qhi_lanes_sums(const qhi_lanes *x) {
    qhi_lanes a = x[0], b = x[1], c = x[2], d = x[3];
    qhi_lanes ab = (qhi_lanes){a[0], b[0], a[2], b[2]} + (qhi_lanes){a[1], b[1], a[3], b[3]};
    qhi_lanes cd = (qhi_lanes){c[0], d[0], c[2], d[2]} + (qhi_lanes){c[1], d[1], c[3], d[3]};
    return (qhi_lanes){ab[0], ab[1], cd[0], cd[1]} + (qhi_lanes){ab[2], ab[3], cd[2], cd[3]};
}

QHI_INLINE void qhi_lanes_transpose(qhi_lanes *x) {
    qhi_lanes even = {x[0][0], x[1][0], x[0][2], x[1][2]}, odd = {x[0][1], x[1][1], x[0][3], x[1][3]},
              later_even = {x[2][0], x[3][0], x[2][2], x[3][2]},
              later_odd = {x[2][1], x[3][1], x[2][3], x[3][3]};
    x[0] = (qhi_lanes){even[0], even[1], later_even[0], later_even[1]};
    x[1] = (qhi_lanes){odd[0], odd[1], later_odd[0], later_odd[1]};
    x[2] = (qhi_lanes){even[2], even[3], later_even[2], later_even[3]};
    x[3] = (qhi_lanes){odd[2], odd[3], later_odd[2], later_odd[3]};
}

QHI_INLINE qhi_lanes qhi_lanes_abs(qhi_lanes x) {
    return (qhi_lanes)((qhi_mask)x & INT64_MAX);
}

QHI_INLINE bool qhi_any(qhi_mask condition) {
    return (condition[0] | condition[2] | condition[1] | condition[3]) != 0;
}

QHI_INLINE qhi_lanes qhi_select(qhi_mask condition, qhi_lanes yes, qhi_lanes no) {
    return (qhi_lanes)(((qhi_mask)yes & condition) | ((qhi_mask)no & ~condition));
}

QHI_INLINE qhi_lanes qhi_lanes_sqrt(qhi_lanes x) {
    return (qhi_lanes){sqrt(x[0]), sqrt(x[1]), sqrt(x[2]), sqrt(x[3])};
}

QHI_INLINE qhi_lanes qhi_lanes_floor(qhi_lanes x) {
    return (qhi_lanes){floor(x[0]), floor(x[1]), floor(x[2]), floor(x[3])};
}

#define QHI_LN2 0.693147180559945309417

/* For normal x > 0: x = 2^e m with m near 1, and log m = 2 atanh((m - 1) / (m + 1)) by its series. */
QHI_INLINE qhi_lanes qhi_lanes_log(qhi_lanes x) {
    const uint64_t one = 0x3ff0000000000000U, root_half = 0x3fe6a09e667f3bcdU, two_52 = 0x4330000000000000U;
    qhi_bits shifted = (qhi_bits)x + (one - root_half);
    qhi_lanes exponent = (qhi_lanes)((shifted >> 52) | two_52) - (0x1p52 + 1023);
    qhi_lanes m = (qhi_lanes)((shifted & 0x000fffffffffffffU) + root_half);
    qhi_lanes s = (m - 1) / (m + 1), z = s * s, z2 = z * z, z4 = z2 * z2;
    qhi_lanes low = (2.0 / 3 + z * (2.0 / 5)) + z2 * (2.0 / 7 + z * (2.0 / 9));
    qhi_lanes high = (2.0 / 11 + z * (2.0 / 13)) + z2 * (2.0 / 15 + z * (2.0 / 17)) + z4 * (2.0 / 19);
    return exponent * QHI_LN2 + s * (2 + z * (low + z4 * high));
}

/* log(1 + x), with the rounding of 1 + x put back. */
QHI_INLINE qhi_lanes qhi_lanes_log1p(qhi_lanes x) {
    qhi_lanes sum = 1 + x;
    return qhi_lanes_log(sum) + (x - (sum - 1)) / sum;
}

/* For |x| < 700, to 1e-13: 2^k times the Taylor series of the rest. */
QHI_INLINE qhi_lanes qhi_lanes_exp(qhi_lanes x) {
    qhi_lanes rounded = x * (1 / QHI_LN2) + 0x1.8p52, r = x - (rounded - 0x1.8p52) * QHI_LN2;
    qhi_lanes r2 = r * r, r4 = r2 * r2;
    qhi_lanes low = (1 + r) + r2 * (1.0 / 2 + r * (1.0 / 6));
    qhi_lanes middle = (1.0 / 24 + r * (1.0 / 120)) + r2 * (1.0 / 720 + r * (1.0 / 5040));
    qhi_lanes high = (1.0 / 40320 + r * (1.0 / 362880)) + r2 * (1.0 / 3628800 + r * (1.0 / 39916800));
    return (low + r4 * (middle + r4 * high)) * (qhi_lanes)(((qhi_bits)rounded + 1023) << 52);
}

#endif
