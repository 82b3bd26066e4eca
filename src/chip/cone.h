/* The light cone of one observable: the Pauli words that it spreads to, and the sparse generator among them.

   dO/dt = i[H, O] + dissipators. A term P that anticommutes with a word W sends it to PW at the rate +-2 h_P.
   Relaxation sends a Z to I. Such a link is kept if its flow, the rate times the integral of W's coefficient,
   passes the cut. That integral comes from evolving, so terms far off resonance stay cheap at any time. */
#ifndef QHI_CHIP_CONE_H
#define QHI_CHIP_CONE_H

#include "chip/model.h"

/* The limits of one observable. Work is links times Taylor steps, and cells are words times parameters. */
enum {
    QHI_CONE_QUBITS = 64,
    QHI_CONE_WORDS = 1 << 16,
    QHI_CONE_LINKS = 1 << 19,
    QHI_CONE_CELLS = 1 << 22,
    QHI_CONE_WORK = 1 << 25
};

/* Floats side by side in a row of slopes. */
enum { QHI_SLOPE_LANES = 8 };

/* On the cone's own numbering of qubits. */
typedef struct {
    uint64_t x, z;
} qhi_word;

static inline unsigned qhi_word_letter(qhi_word word, size_t qubit) {
    return (unsigned)((word.x >> qubit & 1) | (word.z >> qubit & 1) << 1);
}

/* A way for words to change: a term of H, or the relaxation of a qubit. */
typedef struct {
    qhi_word word;
    double rate;
    double guide; /* the rate while the cone grows, which is kept from 0 where a slope is wanted */
    double slope; /* of the rate, by its parameter */
    uint32_t parameter, index;
} qhi_move;

typedef struct {
    const qhi_move *move;
    uint64_t clash; /* the qubits where it and a word have different letters */
    double threshold;
} qhi_passing;

/* A term's link runs both ways, at opposite rates, so that a cut cone still keeps its norm. A fall, by
   relaxation, runs one way. */
typedef struct {
    uint32_t from, to;
    double rate;
} qhi_link;

/* d(slopes[to]) / dt gains factor x slopes[from], with both as places in the whole table. */
typedef struct {
    uint32_t from, to;
    float factor;
} qhi_source;

typedef struct {
    const double *values;
    double time, cut;
    /* The slopes that will be wanted: by the parameters marked free, or if that is NULL by `only`, if any. */
    const bool *free;
    uint32_t only;
    double least_turn; /* their rates count as at least this much over the time */
} qhi_cone_request;

typedef struct {
    const qhi_chip_model *model;
    qhi_cone_request request;
    bool avx2, overflowed;

    size_t qubit_count, move_count, clash_count;
    uint32_t qubits[QHI_CONE_QUBITS], relaxation_move[QHI_CONE_QUBITS];
    uint64_t opened; /* the qubits whose moves are listed */
    /* By qubit and letter, the moves with another letter there, the fastest first. */
    struct {
        uint32_t first, end;
    } clashing[QHI_CONE_QUBITS][QHI_LETTERS];
    uint8_t *place_of; /* each qubit of the chip, plus 1, or 0 */
    uint32_t *move_of; /* each term that acts on an opened qubit */
    qhi_move *moves, *clashes;
    qhi_passing *passing;
    size_t most_lost;                       /* letters that one move can take from a word */
    double qubit_decay[QHI_CONE_QUBITS][2]; /* of Z, and of X or Y */
    double fastest, thresholds[QHI_CONE_QUBITS + 1];

    size_t word_count, link_count, fall_count, most_links, slot_bits;
    qhi_word *words;
    uint32_t *slots;
    uint8_t *depth, *weight;
    double *decay, *exposure, *linked_at;
    qhi_link *links;     /* the falls are the last of `most_links` */
    int32_t *link_moves; /* +-(move + 1) */
    double norm;         /* bounds the generator */
    double *coefficients, *term, *next_term, *inner;

    /* A row of `width` for each word: its coefficient, then its slope by each of `columns`. */
    size_t column_count, width, source_count;
    uint32_t *columns, *column_of;
    qhi_source *sources;
    float *slopes, *slope_term, *next_slope_term;
} qhi_cone;

typedef struct {
    size_t words, links, most_words; /* summed over the observables, and of the largest */
    size_t widest;                   /* the number of that observable */
    bool too_wide;
    double time_that_fits; /* if so, for an observable that did not */
} qhi_cone_sizes;

static inline bool qhi_cone_wants(const qhi_cone_request *request, uint32_t parameter) {
    return parameter != QHI_NONE && (request->free ? request->free[parameter] : parameter == request->only);
}

#endif
