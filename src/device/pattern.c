#include "device/pattern.h"

#include "base/fiber.h"

#include <stdlib.h>
#include <string.h>

/* Up to this length, sorting by insertion is quicker than calling qsort. */
enum { SHORT_LIST = 32 };

/* The edges of all sources, row by row. A key is an edge's `from`, and then its place among the summands. */
typedef struct {
    uint32_t *ends; /* of each row */
    uint64_t *keys;
    qhi_summand *summands;
    uint32_t *table; /* of elements, plus 1, by the hash of their summands */
    size_t table_size;
} sorting;

static int compare_keys(const void *a, const void *b) {
    uint64_t x = *(const uint64_t *)a, y = *(const uint64_t *)b;
    return (x > y) - (x < y);
}

static void sort_keys(uint64_t *keys, size_t length) {
    if (length > SHORT_LIST) {
        qsort(keys, length, sizeof *keys, compare_keys);
        return;
    }
    for (size_t k = 1; k < length; k++) {
        uint64_t key = keys[k];
        size_t at = k;
        for (; at > 0 && keys[at - 1] > key; at--)
            keys[at] = keys[at - 1];
        keys[at] = key;
    }
}

static void sort_by_row(qhi_context *context, size_t size, size_t count, const qhi_source *sources,
                        const sorting *work) {
    for (const qhi_source *source = sources; source < sources + count; source++)
        for (size_t k = 0; k < source->length; k++)
            work->ends[source->edges[k].to + 1]++;
    for (size_t row = 0; row < size; row++)
        work->ends[row + 1] += work->ends[row];
    for (const qhi_source *source = sources; source < sources + count; source++) {
        for (const qhi_edge *edge = source->edges; edge < source->edges + source->length; edge++) {
            uint32_t at = work->ends[edge->to]++;
            work->keys[at] = (uint64_t)edge->from << 32 | at;
            work->summands[at] = (qhi_summand){source->place, edge->weight};
        }
        qhi_yield_point(context);
    }
}

static uint64_t hash_of(const qhi_summand *summands, size_t length) {
    uint64_t hash = 0, bits;
    for (size_t k = 0; k < length; k++) {
        memcpy(&bits, &summands[k].weight, sizeof bits);
        hash = (hash + summands[k].place + 1) * 0x9e3779b97f4a7c15U ^ bits;
        hash = (hash ^ hash >> 32) * 0xd6e8feb86659fd93U;
    }
    return hash ^ hash >> 32;
}

static bool is_element(const qhi_pattern *pattern, size_t element, const qhi_summand *sum, size_t length) {
    const qhi_summand *own = pattern->summands + pattern->first_summand[element];
    if (pattern->first_summand[element + 1] - pattern->first_summand[element] != length)
        return false;
    for (size_t k = 0; k < length; k++)
        if (own[k].place != sum[k].place || own[k].weight != sum[k].weight)
            return false;
    return true;
}

/* Of the summands that lie just past the last element's. They stay if they are a new one. */
static uint32_t find_element(const sorting *work, size_t length, qhi_pattern *pattern) {
    uint32_t first = pattern->first_summand[pattern->element_count];
    const qhi_summand *sum = pattern->summands + first;
    size_t at = hash_of(sum, length) & (work->table_size - 1);
    while (work->table[at] && !is_element(pattern, work->table[at] - 1, sum, length))
        at = (at + 1) & (work->table_size - 1);
    if (!work->table[at]) {
        work->table[at] = (uint32_t)++pattern->element_count;
        pattern->first_summand[pattern->element_count] = first + (uint32_t)length;
    }
    return work->table[at] - 1;
}

/* Its keys become those of its entries: the element, and then `from`. */
static void add_row(const sorting *work, size_t row, qhi_pattern *pattern) {
    size_t first = row > 0 ? work->ends[row - 1] : 0, length = work->ends[row] - first, count = 0;
    uint64_t *keys = work->keys + first;
    sort_keys(keys, length);
    for (size_t k = 0; k < length;) {
        qhi_summand *sum = pattern->summands + pattern->first_summand[pattern->element_count];
        size_t summands = 0;
        uint64_t from = keys[k] >> 32;
        for (; k < length && keys[k] >> 32 == from; k++)
            sum[summands++] = work->summands[(uint32_t)keys[k]];
        keys[count++] = (uint64_t)find_element(work, summands, pattern) << 32 | from;
    }
    sort_keys(keys, count);
    for (size_t k = 0; k < count; k++) {
        bool ends_run = k + 1 == count || keys[k + 1] >> 32 != keys[k] >> 32;
        pattern->entries[pattern->first[row] + k] =
            (qhi_entry){(uint32_t)keys[k], ends_run ? (uint32_t)(keys[k] >> 32) : QHI_AS_NEXT};
        pattern->products += ends_run;
    }
    pattern->first[row + 1] = pattern->first[row] + (uint32_t)count;
}

qhi_status qhi_pattern_new(qhi_context *context, size_t size, size_t count, const qhi_source *sources,
                           qhi_pattern *pattern) {
    size_t length = 0;
    for (size_t k = 0; k < count; k++)
        length += sources[k].length;
    *pattern = (qhi_pattern){.size = size};
    QHI_NEW(context, pattern->first, size + length + 2);
    QHI_NEW(context, pattern->entries, length);
    QHI_NEW(context, pattern->summands, length);
    pattern->first_summand = pattern->first + size + 1;
    pattern->first[0] = pattern->first_summand[0] = 0;
    const qhi_block *mark = context->newest;
    sorting work = {.table_size = 2};
    while (work.table_size <= length + length / 4)
        work.table_size *= 2;
    QHI_NEW_ZEROS(context, work.ends, size + 1 + work.table_size);
    QHI_NEW(context, work.keys, length);
    QHI_NEW(context, work.summands, length);
    work.table = work.ends + size + 1;
    sort_by_row(context, size, count, sources, &work);
    for (size_t row = 0; row < size; row++) {
        add_row(&work, row, pattern);
        qhi_yield_point(context);
    }
    qhi_release(context, mark);
    return QHI_OK;
}
