#include "formats/table_agreement.h"

#include <math.h>
#include <stdlib.h>

enum { RECENT = 1024 };

/* A count, with hashes of its labels. */
typedef struct {
    uint64_t circuit, group, outcome;
    size_t place; /* in the order of the rows */
    double count, outcome_total;
} cell;

typedef struct {
    const qhi_table_rows *rows;
    const qhi_grouping *grouping;
    uint64_t circuit;
    cell *cells;
    uint64_t *bits; /* `words` for each place, with the last bit of the outcome lowest */
    size_t length, capacity, words;
    size_t recent[RECENT]; /* places, by a hash of their labels, so that single shots are added up as they
                              come */
} collector;

static qhi_status enter(qhi_context *context, void *self, double time, qhi_text probe, qhi_text setting,
                        size_t *index) {
    (void)context;
    collector *all = self;
    uint64_t hash;
    memcpy(&hash, &time, sizeof hash);
    all->circuit = qhi_hash_text(qhi_hash_text(hash, probe), setting);
    *index = 0;
    return QHI_OK;
}

static qhi_status make_room(qhi_context *context, collector *all) {
    const cell *cells = all->cells;
    const uint64_t *bits = all->bits;
    all->capacity = 2 * all->capacity + 256;
    QHI_NEW(context, all->cells, all->capacity);
    QHI_NEW_ZEROS(context, all->bits, all->capacity * all->words + 1);
    if (all->length > 0) {
        memcpy(all->cells, cells, all->length * sizeof *cells);
        memcpy(all->bits, bits, all->length * all->words * sizeof *bits);
    }
    return QHI_OK;
}

static qhi_status add(qhi_context *context, void *self, size_t index, qhi_text outcome, double count) {
    (void)index;
    collector *all = self;
    if (round(count) == 0) /* in exact counts, a speck of an outcome would have all the variance */
        return QHI_OK;
    if (all->circuit % all->grouping->stride != 0)
        return QHI_OK;
    if (all->length == all->capacity)
        QHI_TRY(make_room(context, all));
    while (outcome.length > 0 && outcome.start[0] == '0') /* a spreadsheet may have dropped these */
        outcome = (qhi_text){outcome.start + 1, outcome.length - 1};
    cell new = {.circuit = qhi_hash_fields(all->circuit, all->rows, &all->grouping->kept),
                .group = qhi_hash_fields(1, all->rows, &all->grouping->group),
                .outcome = qhi_hash_text(1, outcome),
                .place = all->length,
                .count = round(count)};
    size_t *recent = &all->recent[qhi_mix(new.circuit ^ new.group, new.outcome) % RECENT];
    cell *old = &all->cells[*recent];
    if (all->grouping->group.column_count > 0 && *recent < all->length && old->circuit == new.circuit &&
        old->group == new.group && old->outcome == new.outcome) {
        old->count += new.count;
        return QHI_OK;
    }
    *recent = all->length;
    for (size_t at = outcome.length, bit = 0; at-- > 0 && bit < all->grouping->bits;) {
        all->bits[all->length * all->words + bit / 64] |= (uint64_t)(outcome.start[at] == '1') << bit % 64;
        bit += outcome.start[at] != ' ';
    }
    all->cells[all->length++] = new;
    return QHI_OK;
}

static int order(uint64_t a, uint64_t b, int if_equal) {
    return a == b ? if_equal : 2 * (a > b) - 1;
}

static int by_circuit_and_outcome(const void *first, const void *second) {
    const cell *a = first, *b = second;
    return order(a->circuit, b->circuit, order(a->outcome, b->outcome, order(a->place, b->place, 0)));
}

static int by_group_and_outcome(const void *first, const void *second) {
    const cell *a = first, *b = second;
    return order(a->group, b->group, order(a->outcome, b->outcome, order(a->place, b->place, 0)));
}

/* One margin of a contingency table: how many totals it has, and the sum of their inverses. */
typedef struct {
    double size, inverses;
} margin;

static void add_total(margin *to, double total) {
    to->size++;
    to->inverses += 1 / total;
}

/* `squares` is the sum of count^2 / (its group's total times its outcome's), and n the shots. */
static void add_table(qhi_pearson *sum, double squares, margin groups, margin outcomes, double n) {
    if (n < 4 || outcomes.size < 2)
        return;
    double r = groups.size, c = outcomes.size;
    double nu = (r - 1) * (n - r) / (n - 1), sigma = (n * groups.inverses - r * r) / (n - 2);
    double mu = (c - 1) * (n - c) / (n - 1), tau = (n * outcomes.inverses - c * c) / (n - 2);
    sum->value += n * (squares - 1);
    sum->mean += n * (r - 1) * (c - 1) / (n - 1);
    sum->variance += 2 * n / (n - 3) * (nu - sigma) * (mu - tau) + n * n / (n - 1) * sigma * tau;
}

/* For cells in the order of their outcomes. */
static margin total_outcomes(cell *cells, size_t length, bool numbers_groups) {
    margin outcomes = {0, 0};
    for (size_t first = 0, end = 0; first < length; first = end) {
        double total = 0;
        for (; end < length && cells[end].outcome == cells[first].outcome; end++)
            total += cells[end].count;
        for (size_t k = first; k < end; k++) {
            cells[k].outcome_total = total;
            cells[k].group = numbers_groups ? k - first : cells[k].group;
        }
        add_total(&outcomes, total);
    }
    return outcomes;
}

/* This and the next are for cells in the order of their groups. */
static double squares_of_outcomes(const cell *cells, size_t length, margin *groups) {
    double squares = 0;
    for (size_t first = 0, end = 0; first < length; first = end) {
        double total = 0, own = 0, count = 0;
        for (; end < length && cells[end].group == cells[first].group; end++) {
            double before = end > first && cells[end].outcome == cells[end - 1].outcome ? count : 0;
            count = before + cells[end].count;
            own += (count * count - before * before) / cells[end].outcome_total;
            total += cells[end].count;
        }
        squares += own / total;
        add_total(groups, total);
    }
    return squares;
}

static void test_bit(const collector *all, const cell *cells, size_t length, size_t bit, margin groups,
                     qhi_pearson *sum) {
    double totals[2] = {0, 0}, squares[2] = {0, 0};
    for (size_t first = 0, end = 0; first < length; first = end) {
        double counts[2] = {0, 0};
        for (; end < length && cells[end].group == cells[first].group; end++)
            counts[all->bits[cells[end].place * all->words + bit / 64] >> bit % 64 & 1] += cells[end].count;
        for (size_t value = 0; value < 2; value++) {
            totals[value] += counts[value];
            squares[value] += counts[value] * counts[value] / (counts[0] + counts[1]);
        }
    }
    if (totals[0] > 0 && totals[1] > 0)
        add_table(sum, squares[0] / totals[0] + squares[1] / totals[1], groups,
                  (margin){2, 1 / totals[0] + 1 / totals[1]}, totals[0] + totals[1]);
}

static void test_circuit(const collector *all, cell *cells, size_t length, qhi_agreement *found) {
    double shots = 0;
    for (size_t k = 0; k < length; k++)
        shots += cells[k].count;
    found->shots += shots;
    margin groups = {0, 0}, outcomes = total_outcomes(cells, length, all->grouping->group.column_count == 0);
    qsort(cells, length, sizeof *cells, by_group_and_outcome);
    double squares = squares_of_outcomes(cells, length, &groups);
    if (groups.size < 2)
        return;
    found->compared_shots += shots;
    found->compared_groups += (size_t)groups.size;
    add_table(&found->tests[0], squares, groups, outcomes, shots);
    for (size_t bit = 0; bit < all->grouping->bits; bit++)
        test_bit(all, cells, length, bit, groups, &found->tests[1 + bit]);
}

static int by_group_and_circuit(const void *first, const void *second) {
    const cell *a = first, *b = second;
    return order(a->group, b->group, order(a->circuit, b->circuit, order(a->place, b->place, 0)));
}

static void count_labels(cell *cells, size_t length, qhi_agreement *found) {
    qsort(cells, length, sizeof *cells, by_group_and_circuit);
    for (size_t first = 0, end = 0; first < length; first = end) {
        bool is_lone = true;
        for (end++; end < length && cells[end].group == cells[first].group; end++)
            is_lone &=
                cells[end].circuit != cells[end - 1].circuit || cells[end].outcome == cells[end - 1].outcome;
        found->labels++;
        found->lone_labels += is_lone;
    }
}

qhi_status qhi_table_agreement(qhi_context *context, qhi_table_rows *rows, const qhi_table_layout *layout,
                               const qhi_grouping *grouping, qhi_agreement *found) {
    collector all = {.rows = rows, .grouping = grouping, .words = (grouping->bits + 63) / 64};
    qhi_table_findings findings;
    qhi_table_layout checked = *layout; /* so one index will do for all circuits */
    checked.is_checked = true;
    *found = (qhi_agreement){0};
    QHI_NEW_ZEROS(context, found->tests, 1 + grouping->bits);
    QHI_TRY(make_room(context, &all));
    QHI_TRY(qhi_table_read(context, rows, &checked,
                           (qhi_table_sink){.self = &all, .enter = enter, .add = add}, &findings));
    qsort(all.cells, all.length, sizeof *all.cells, by_circuit_and_outcome);
    for (size_t first = 0, end = 0; first < all.length; first = end) {
        while (end < all.length && all.cells[end].circuit == all.cells[first].circuit)
            end++;
        test_circuit(&all, all.cells + first, end - first, found);
    }
    count_labels(all.cells, all.length, found);
    return QHI_OK;
}
