#include "chip/counts.h"

#include "base/random.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { FIRST_CAPACITY = 16, POINTERS_A_CIRCUIT = 3 };

double qhi_chip_row_count(const qhi_chip_circuit *circuit, size_t row) {
    double count;
    memcpy(&count, qhi_chip_row_bits(circuit, row) - 1, sizeof count);
    return count;
}

void qhi_chip_counts_init(qhi_chip_counts *counts, qhi_allocator allocator, size_t qubits) {
    *counts = (qhi_chip_counts){.allocator = allocator, .qubits = qubits, .sorted = true};
}

static void *resize(qhi_chip_counts *counts, void *block, size_t old_size, size_t new_size) {
    void *moved = counts->allocator.resize(counts->allocator.host, block, old_size, new_size);
    if (moved || new_size == 0)
        counts->bytes += new_size - old_size;
    return moved;
}

static size_t circuit_bytes(size_t qubits) {
    return sizeof(qhi_chip_circuit) + qubits * sizeof(qhi_chip_role);
}

static size_t row_bytes(size_t qubits) {
    return qhi_chip_row_words(qubits) * sizeof(uint64_t);
}

static size_t index_bytes(size_t capacity) {
    return POINTERS_A_CIRCUIT * capacity * sizeof(void *);
}

void qhi_chip_counts_clear(qhi_chip_counts *counts) {
    for (size_t c = 0; c < counts->length; c++) {
        qhi_chip_circuit *circuit = counts->circuits[c];
        resize(counts, circuit->cells, circuit->capacity * row_bytes(counts->qubits), 0);
        resize(counts, circuit, circuit_bytes(counts->qubits), 0);
    }
    resize(counts, counts->circuits, index_bytes(counts->capacity), 0);
    qhi_chip_counts_init(counts, counts->allocator, counts->qubits);
}

/* As narrow counts are ordered: probes Z X Y, and settings X Y Z, with I last. */
static int circuit_order(const void *left, const void *right) {
    static const int probe_rank[] = {[QHI_Z] = 0, [QHI_X] = 2, [QHI_Y] = 4};
    static const int setting_rank[] = {[QHI_X] = 0, [QHI_Y] = 1, [QHI_Z] = 2, [QHI_I] = 3};
    const qhi_chip_circuit *a = *(qhi_chip_circuit *const *)left, *b = *(qhi_chip_circuit *const *)right;
    int order = (a->time > b->time) - (a->time < b->time);
    for (size_t q = 0; q < a->qubits && order == 0; q++)
        order = probe_rank[a->roles[q].axis] + a->roles[q].minus - probe_rank[b->roles[q].axis] -
                b->roles[q].minus;
    for (size_t q = 0; q < a->qubits && order == 0; q++)
        order = setting_rank[a->roles[q].setting] - setting_rank[b->roles[q].setting];
    return order;
}

void qhi_chip_counts_sort(qhi_chip_counts *counts) {
    if (counts->sorted)
        return;
    qsort(counts->circuits, counts->length, sizeof(void *), circuit_order);
    for (size_t c = 0; c < counts->length; c++)
        counts->circuits[c]->index = c;
    counts->sorted = true;
}

/* The slot that holds this circuit, or the empty one where it belongs. */
static qhi_chip_circuit **slot_of(const qhi_chip_counts *counts, const qhi_chip_role *roles, double time) {
    uint64_t hash;
    double unsigned_time = fabs(time); /* -0 is 0 */
    memcpy(&hash, &unsigned_time, sizeof hash);
    for (size_t q = 0; q < counts->qubits; q++)
        hash = (hash ^ hash >> 32) * 0x9e3779b97f4a7c15U + roles[q].axis + roles[q].minus * (uint64_t)4 +
               roles[q].setting * (uint64_t)8;
    for (uint64_t at = qhi_mix(hash, 0);; at++) {
        qhi_chip_circuit **slot = counts->slots + at % (2 * counts->capacity);
        if (!*slot ||
            ((*slot)->time == time && memcmp((*slot)->roles, roles, counts->qubits * sizeof *roles) == 0))
            return slot;
    }
}

qhi_chip_circuit *qhi_chip_find(const qhi_chip_counts *counts, const qhi_chip_role *roles, double time) {
    return counts->capacity > 0 ? *slot_of(counts, roles, time) : NULL;
}

static qhi_status check_room(qhi_context *context, const qhi_chip_counts *counts, double more_bytes) {
    if ((double)counts->bytes + more_bytes > (double)QHI_CHIP_MAX_BYTES)
        return QHI_FAIL(context, QHI_TOO_LARGE, "the bitstrings are past the limit of %zu GiB",
                        QHI_CHIP_MAX_BYTES >> 30);
    return QHI_OK;
}

static qhi_status grow_index(qhi_context *context, qhi_chip_counts *counts) {
    size_t capacity = qhi_max(FIRST_CAPACITY, 2 * counts->capacity);
    if (capacity > QHI_CHIP_MAX_CIRCUITS)
        return QHI_FAIL(context, QHI_TOO_LARGE, "the circuits are past the limit of %d",
                        QHI_CHIP_MAX_CIRCUITS);
    qhi_chip_circuit **circuits =
        resize(counts, counts->circuits, index_bytes(counts->capacity), index_bytes(capacity));
    if (!circuits)
        return QHI_NO_MEMORY;
    counts->circuits = circuits;
    counts->slots = memset(circuits + capacity, 0, 2 * capacity * sizeof(void *));
    counts->capacity = capacity;
    for (size_t c = 0; c < counts->length; c++)
        *slot_of(counts, circuits[c]->roles, circuits[c]->time) = circuits[c];
    return QHI_OK;
}

qhi_status qhi_chip_enter_roles(qhi_context *context, qhi_chip_counts *counts, const qhi_chip_role *roles,
                                double time, qhi_chip_circuit **circuit) {
    *circuit = qhi_chip_find(counts, roles, time);
    if (*circuit)
        return QHI_OK;
    QHI_TRY(check_room(context, counts, (double)circuit_bytes(counts->qubits)));
    if (counts->length == counts->capacity)
        QHI_TRY(grow_index(context, counts));
    qhi_chip_circuit *made = resize(counts, NULL, 0, circuit_bytes(counts->qubits));
    if (!made)
        return QHI_NO_MEMORY;
    *made = (qhi_chip_circuit){.time = fabs(time), .qubits = counts->qubits, .index = counts->length};
    memcpy(made->roles, roles, counts->qubits * sizeof *roles);
    *circuit = *slot_of(counts, roles, time) = counts->circuits[counts->length++] = made;
    counts->sorted = false;
    counts->revision++;
    return QHI_OK;
}

qhi_status qhi_chip_enter(qhi_context *context, qhi_chip_counts *counts, const char *probe,
                          size_t probe_length, const char *setting, size_t setting_length, double time,
                          qhi_chip_circuit **circuit) {
    qhi_chip_role roles[QHI_CHIP_MAX_QUBITS];
    QHI_TRY(
        qhi_chip_parse_roles(context, counts->qubits, probe, probe_length, setting, setting_length, roles));
    return qhi_chip_enter_roles(context, counts, roles, time, circuit);
}

qhi_status qhi_chip_reserve(qhi_context *context, qhi_chip_counts *counts, qhi_chip_circuit *circuit,
                            size_t rows) {
    if (rows <= circuit->capacity - circuit->rows)
        return QHI_OK;
    size_t bytes = row_bytes(counts->qubits), more = qhi_max(rows, circuit->capacity / 2);
    QHI_TRY(check_room(context, counts, (double)more * (double)bytes));
    uint64_t *cells =
        resize(counts, circuit->cells, circuit->capacity * bytes, (circuit->capacity + more) * bytes);
    if (!cells)
        return QHI_NO_MEMORY;
    circuit->cells = cells;
    circuit->capacity += more;
    return QHI_OK;
}

void qhi_chip_append(qhi_chip_counts *counts, qhi_chip_circuit *circuit, const uint64_t *bits, double count) {
    if (count == 0)
        return;
    size_t words = qhi_chip_row_words(counts->qubits);
    uint64_t *row = circuit->cells + circuit->rows++ * words;
    memcpy(row, &count, sizeof count);
    memcpy(row + 1, bits, (words - 1) * sizeof *bits);
    circuit->shots += count;
    counts->revision++;
}

qhi_status qhi_chip_check_count(qhi_context *context, const qhi_chip_counts *counts, double count) {
    if (!(count >= 0 && count <= 0x1p53) || (!counts->fractional && count != floor(count)))
        return QHI_FAIL(context, QHI_BAD_DATA, "expected a count that is a whole number from 0 to 2^53");
    return QHI_OK;
}

qhi_status qhi_chip_add(qhi_context *context, qhi_chip_counts *counts, qhi_chip_circuit *circuit,
                        const char *outcome, size_t length, double count) {
    uint64_t bits[QHI_CHIP_MAX_QUBITS / 64 + 1];
    QHI_TRY(qhi_chip_check_count(context, counts, count));
    QHI_TRY(qhi_chip_parse_outcome(context, counts->qubits, circuit->roles, outcome, length, bits));
    QHI_TRY(qhi_chip_reserve(context, counts, circuit, 1));
    qhi_chip_append(counts, circuit, bits, count);
    return QHI_OK;
}

size_t qhi_chip_outcome_label(const qhi_chip_circuit *circuit, size_t row, char *text) {
    size_t length = 0;
    const uint64_t *bits = qhi_chip_row_bits(circuit, row);
    for (size_t q = 0; q < circuit->qubits; q++)
        if (circuit->roles[q].setting != QHI_I)
            text[length++] = "01"[qhi_chip_bit(bits, q)];
    return length;
}
