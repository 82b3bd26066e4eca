#include "chip/cone_growth.h"

#include "chip/cone_kernel.h"
#include "chip/cone_moves.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { FIRST_SLOT_BITS = 9, MOST_ROUNDS = 64, FEW_WORDS = 96, HEAVIEST_SPARED = 8 };

/* A word on k qubits is worth 0 in all but 3^-k of the random product probes, so heavier ones matter less. */
static const double SPARING = 1.5;

/* In squared thresholds, the links below the cut carry about as much as there are links above it. Growth
   stops when new ones would carry less than this share of that. */
static const double SETTLED = 0.25;

/* A word is looked at again when its exposure has grown by this factor. */
static const double REGROWN = 1.5;

/* While no term turns further than this, the first term of a word's Taylor series tells its size. */
static const double SHORT_TURN = 2;

qhi_status qhi_cone_new(qhi_context *context, const qhi_chip_model *model, bool with_slopes, qhi_cone *cone) {
    *cone = (qhi_cone){.model = model, .avx2 = context->avx2};
    size_t moves = qhi_min(QHI_CONE_QUBITS, model->qubits) * (model->most_on_a_qubit + 1);
    size_t words = model->qubits < 8 ? (size_t)1 << 2 * model->qubits : QHI_CONE_WORDS;
    size_t links = cone->most_links = qhi_min(QHI_CONE_LINKS, words * moves);
    QHI_NEW_ZEROS(context, cone->place_of, model->qubits);
    QHI_NEW(context, cone->move_of, model->term_count);
    QHI_NEW(context, cone->moves, moves);
    QHI_NEW(context, cone->clashes, 2 * moves);
    QHI_NEW(context, cone->passing, model->most_on_a_qubit + 1);
    QHI_NEW(context, cone->words, words);
    QHI_NEW(context, cone->slots, qhi_max(4 * words, (size_t)1 << FIRST_SLOT_BITS));
    QHI_NEW(context, cone->depth, words);
    QHI_NEW(context, cone->weight, words);
    double **lists[] = {&cone->decay, &cone->exposure,  &cone->linked_at, &cone->coefficients,
                        &cone->term,  &cone->next_term, &cone->inner};
    for (size_t k = 0; k < sizeof lists / sizeof *lists; k++)
        QHI_NEW(context, *lists[k], words);
    QHI_NEW(context, cone->links, links);
    QHI_NEW(context, cone->link_moves, links);
    if (!with_slopes)
        return QHI_OK;
    size_t parameters = qhi_chip_parameters(model);
    size_t cells = qhi_min(QHI_CONE_CELLS, words * (parameters + QHI_SLOPE_LANES));
    QHI_NEW(context, cone->columns, parameters);
    QHI_NEW_ZEROS(context, cone->column_of, parameters);
    QHI_NEW(context, cone->sources, qhi_min(QHI_CONE_LINKS, 2 * links + 2 * words * model->qubits));
    QHI_NEW(context, cone->slopes, cells);
    QHI_NEW(context, cone->slope_term, cells);
    QHI_NEW(context, cone->next_slope_term, cells);
    return QHI_OK;
}

static uint32_t *slot_of(const qhi_cone *cone, qhi_word word) {
    size_t mask = ((size_t)1 << cone->slot_bits) - 1;
    size_t at = (word.x * 0x9e3779b97f4a7c15U + word.z * 0xd1342543de82ef95U) >> (64 - cone->slot_bits);
    for (;; at = (at + 1) & mask) {
        uint32_t index = cone->slots[at];
        if (index == QHI_NONE || (cone->words[index].x == word.x && cone->words[index].z == word.z))
            return cone->slots + at;
    }
}

static void make_slots(qhi_cone *cone, size_t bits) {
    cone->slot_bits = bits;
    memset(cone->slots, 0xff, sizeof *cone->slots << bits);
    for (size_t w = 0; w < cone->word_count; w++)
        *slot_of(cone, cone->words[w]) = (uint32_t)w;
}

/* Z decays at the rate of relaxation, and X and Y at half of that plus the rate of dephasing. */
static inline void describe_word(qhi_cone *cone, size_t w, qhi_word word) {
    double decay = 0;
    uint8_t weight = 0;
    for (uint64_t rest = word.x | word.z; rest; rest &= rest - 1, weight++) {
        size_t place = (size_t)__builtin_ctzll(rest);
        decay += cone->qubit_decay[place][word.x >> place & 1];
    }
    cone->words[w] = word;
    cone->decay[w] = decay;
    cone->weight[w] = weight;
}

static inline uint32_t enter_word(qhi_cone *cone, qhi_word word, unsigned depth) {
    uint32_t *slot = slot_of(cone, word);
    if (*slot != QHI_NONE)
        return *slot;
    if (cone->word_count == QHI_CONE_WORDS) {
        cone->overflowed = true;
        return 0;
    }
    size_t w = cone->word_count++;
    *slot = (uint32_t)w;
    describe_word(cone, w, word);
    cone->depth[w] = (uint8_t)qhi_min(depth, UINT8_MAX);
    cone->exposure[w] = cone->linked_at[w] = 0;
    if (4 * cone->word_count > (size_t)1 << cone->slot_bits)
        make_slots(cone, cone->slot_bits + 1);
    return (uint32_t)w;
}

/* i[P, W] is 2 PW times i^(k + 1) for k = 1 or 3 clashes, and times -1 for each that runs against X, Y, Z. */
static int sign_of(qhi_word term, qhi_word word, uint64_t clash) {
    uint64_t backward = clash & (term.x ^ word.x ^ term.z ^ word.z ^ (term.x & word.z));
    bool single = (clash & (clash - 1)) == 0;
    return __builtin_parityll(backward) == single ? 1 : -1;
}

typedef struct {
    uint32_t from;
    double exposure, linked_at; /* links that passed at the second of these are there already */
    bool looks_ahead;
    double surprise;                        /* the sum over new links of (flow / threshold)^2 */
    double own_threshold, lowest_threshold; /* of a link into this word, and of any out of it */
} growth;

static inline bool passes(const growth *grown, double guide, double threshold) {
    return (fabs(guide * grown->exposure) > threshold) & !(fabs(guide) * grown->linked_at > threshold);
}

static inline void note_flow(growth *grown, double rate, double threshold) {
    double excess = rate * grown->exposure / threshold;
    grown->surprise += excess * excess;
}

static inline void add_link(qhi_cone *cone, size_t place, qhi_link link, int32_t signed_move) {
    cone->links[place] = link;
    cone->link_moves[place] = signed_move;
    cone->overflowed |= cone->link_count + cone->fall_count == QHI_CONE_LINKS;
}

static inline void guess_exposure(qhi_cone *cone, const growth *grown, uint32_t to, double rate) {
    unsigned depth = cone->depth[grown->from] + 1U;
    if (grown->looks_ahead && cone->depth[to] == depth) {
        double share = rate * cone->request.time / (depth + 1);
        cone->exposure[to] += grown->exposure * (fabs(share) < 1 ? share : copysign(1, share));
    }
}

static inline void link_by_term(qhi_cone *cone, growth *grown, qhi_word target, uint32_t move, int sign,
                                double threshold) {
    uint32_t to = enter_word(cone, target, cone->depth[grown->from] + 1U);
    double rate = sign * cone->moves[move].guide;
    bool linked_from_there = fabs(rate) * cone->linked_at[to] > grown->own_threshold;
    if (linked_from_there || cone->overflowed)
        return;
    note_flow(grown, rate, threshold);
    add_link(cone, cone->link_count++, (qhi_link){grown->from, to, rate}, sign * (int32_t)(move + 1));
    guess_exposure(cone, grown, to, rate);
}

static void link_by_relaxation(qhi_cone *cone, growth *grown, qhi_word target, uint32_t move,
                               double threshold) {
    uint32_t to = enter_word(cone, target, cone->depth[grown->from] + 1U);
    double rate = cone->moves[move].guide;
    if (cone->overflowed)
        return;
    note_flow(grown, rate, threshold);
    add_link(cone, cone->most_links - ++cone->fall_count, (qhi_link){grown->from, to, rate},
             (int32_t)(move + 1));
    guess_exposure(cone, grown, to, rate);
}

/* Lists the moves on one qubit of the word that pass the cut, without a branch that depends on them. A term
   counts at the first qubit where it clashes, if it clashes an odd number of times. */
static size_t find_passing(const qhi_cone *cone, const growth *grown, size_t place, size_t weight,
                           qhi_passing *found) {
    qhi_word word = cone->words[grown->from];
    uint64_t support = word.x | word.z, before = ((uint64_t)1 << place) - 1;
    unsigned letter = qhi_word_letter(word, place);
    const qhi_move *move = cone->clashes + cone->clashing[place][letter].first,
                   *end = cone->clashes + cone->clashing[place][letter].end;
    double slowest = grown->lowest_threshold / fabs(grown->exposure);
    size_t count = 0;
    for (; move < end && fabs(move->guide) > slowest; move++) {
        uint64_t clash = (word.x & move->word.z) ^ (word.z & move->word.x), later = clash & (clash - 1);
        uint64_t after = (word.x ^ move->word.x) | (word.z ^ move->word.z);
        uint64_t gained = after & ~support, lost = support & ~after;
        double threshold = cone->thresholds[weight + (gained != 0) + ((gained & (gained - 1)) != 0) -
                                            (lost != 0) - ((lost & (lost - 1)) != 0)];
        bool odd = (later == 0) | ((later & (later - 1)) != 0);
        found[count] = (qhi_passing){move, clash, threshold};
        count += odd & ((clash & before) == 0) & passes(grown, move->guide, threshold);
    }
    return count;
}

static void link_word(qhi_cone *cone, growth *grown) {
    qhi_word word = cone->words[grown->from];
    uint64_t support = word.x | word.z;
    while (support & ~cone->opened)
        qhi_cone_open(cone, (size_t)__builtin_ctzll(support & ~cone->opened));
    size_t weight = cone->weight[grown->from];
    grown->own_threshold = cone->thresholds[weight];
    grown->lowest_threshold = cone->thresholds[weight - qhi_min(weight, cone->most_lost)];
    if (cone->fastest * fabs(grown->exposure) <= grown->lowest_threshold)
        return;
    for (uint64_t rest = support; rest; rest &= rest - 1) {
        size_t place = (size_t)__builtin_ctzll(rest);
        size_t count = find_passing(cone, grown, place, weight, cone->passing);
        for (const qhi_passing *found = cone->passing; found < cone->passing + count; found++)
            link_by_term(cone, grown, (qhi_word){word.x ^ found->move->word.x, word.z ^ found->move->word.z},
                         found->move->index, sign_of(found->move->word, word, found->clash),
                         found->threshold);
        uint32_t fall = cone->relaxation_move[place];
        if (fall != QHI_NONE &&
            (!(word.x >> place & 1) & passes(grown, cone->moves[fall].guide, cone->thresholds[weight - 1])))
            link_by_relaxation(cone, grown, (qhi_word){word.x, word.z ^ (uint64_t)1 << place}, fall,
                               cone->thresholds[weight - 1]);
    }
}

/* Adds the links that the exposures call for. The first round guesses the exposure of each new word. */
static double link_words(qhi_cone *cone, bool first_round) {
    growth grown = {0};
    for (size_t w = 0; w < cone->word_count && !cone->overflowed; w++) {
        if (fabs(cone->exposure[w]) <= (first_round ? 0 : REGROWN * cone->linked_at[w]))
            continue;
        bool is_short = cone->fastest * cone->request.time <= SHORT_TURN;
        grown.from = (uint32_t)w;
        grown.exposure = cone->exposure[w];
        grown.linked_at = cone->linked_at[w];
        grown.looks_ahead = first_round && (is_short || cone->word_count < FEW_WORDS);
        link_word(cone, &grown);
        cone->linked_at[w] = fabs(grown.exposure);
    }
    return grown.surprise;
}

/* The rates out of a word bound its speed by their sum, and where they are many by twice their root sum
 * square. */
static void bound_generator(qhi_cone *cone) {
    double *sums = memset(cone->term, 0, cone->word_count * sizeof *sums);
    double *squares = memset(cone->next_term, 0, cone->word_count * sizeof *squares);
    for (const qhi_link *link = cone->links; link < cone->links + cone->link_count; link++) {
        sums[link->from] += fabs(link->rate);
        sums[link->to] += fabs(link->rate);
        squares[link->from] += link->rate * link->rate;
        squares[link->to] += link->rate * link->rate;
    }
    cone->norm = 0;
    for (size_t k = cone->most_links - cone->fall_count; k < cone->most_links; k++)
        cone->norm = fmax(cone->norm, fabs(cone->links[k].rate));
    for (size_t w = 0; w < cone->word_count; w++) {
        double spread = 2 * sqrt(squares[w]),
               speed = fabs(cone->decay[w]) + (sums[w] < spread ? sums[w] : spread);
        cone->norm = speed > cone->norm ? speed : cone->norm;
    }
    double work = qhi_cone_steps(cone, cone->request.time) * (double)(cone->link_count + cone->word_count);
    cone->overflowed |= !(work <= QHI_CONE_WORK);
}

static void reset(qhi_cone *cone, const qhi_cone_request *request) {
    for (size_t place = 0; place < cone->qubit_count; place++)
        cone->place_of[cone->qubits[place]] = 0;
    cone->request = *request;
    cone->qubit_count = cone->move_count = cone->clash_count = cone->word_count = cone->link_count = 0;
    cone->fall_count = 0;
    cone->opened = 0;
    cone->fastest = 0;
    cone->most_lost = 1;
    cone->overflowed = false;
    for (size_t weight = 0; weight <= QHI_CONE_QUBITS; weight++)
        cone->thresholds[weight] =
            weight <= 1 ? request->cut
                        : cone->thresholds[weight - 1] * (weight <= HEAVIEST_SPARED ? SPARING : 1);
    make_slots(cone, FIRST_SLOT_BITS);
}

static void restore_rates(qhi_cone *cone, size_t first, size_t end) {
    for (size_t k = first; k < end; k++) {
        double rate = cone->moves[abs(cone->link_moves[k]) - 1].rate;
        cone->links[k].rate = cone->link_moves[k] > 0 ? rate : -rate;
    }
}

bool qhi_cone_grow(qhi_cone *cone, const qhi_chip_term *word, const qhi_cone_request *request) {
    reset(cone, request);
    enter_word(cone, qhi_cone_spell(cone, word), 0);
    cone->exposure[0] = request->time;
    link_words(cone, true);
    for (size_t round = 0;; round++) {
        bound_generator(cone);
        if (cone->overflowed || round == MOST_ROUNDS)
            return false;
        qhi_cone_expose(cone);
        size_t words = cone->word_count, links = cone->link_count, falls = cone->fall_count;
        if (link_words(cone, false) <= SETTLED * (double)links && !cone->overflowed) {
            cone->word_count = words;
            cone->link_count = links;
            cone->fall_count = falls;
            break;
        }
    }
    if (request->least_turn > 0) {
        restore_rates(cone, 0, cone->link_count);
        restore_rates(cone, cone->most_links - cone->fall_count, cone->most_links);
    }
    return true;
}
