/* Seeded random numbers: xoshiro256++ (Blackman and Vigna), seeded through SplitMix64. */
#ifndef QHI_BASE_RANDOM_H
#define QHI_BASE_RANDOM_H

#include <stdint.h>

typedef struct {
    uint64_t state[4];
} qhi_random;

/* Folds a value into a hash, so that a stream can be named by a seed and any number of keys. */
static inline uint64_t qhi_mix(uint64_t hash, uint64_t value) {
    uint64_t z = hash * 0xd1342543de82ef95U + value + 0x9e3779b97f4a7c15U;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9U;
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebU;
    return z ^ (z >> 31);
}

static inline qhi_random qhi_random_stream(uint64_t seed) {
    return (qhi_random){{qhi_mix(seed, 0), qhi_mix(seed, 1), qhi_mix(seed, 2), qhi_mix(seed, 3)}};
}

static inline uint64_t qhi_random_bits(qhi_random *random) {
    uint64_t *s = random->state;
    uint64_t sum = s[0] + s[3], result = (sum << 23 | sum >> 41) + s[0], shifted = s[1] << 17;
    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= shifted;
    s[3] = s[3] << 45 | s[3] >> 19;
    return result;
}

/* Uniform on [0, 1). */
static inline double qhi_random_uniform(qhi_random *random) {
    return (double)(int64_t)(qhi_random_bits(random) >> 11) * 0x1p-53;
}

/* Uniform on 0 to bound - 1, without modulo bias. */
static inline uint64_t qhi_random_below(qhi_random *random, uint64_t bound) {
    uint64_t bits;
    do
        bits = qhi_random_bits(random);
    while (bits < -bound % bound);
    return bits % bound;
}

#endif
