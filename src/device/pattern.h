/* Where the matrix of one form has entries, and which sum of sources each is. Entries that are the same sum
   share one element, so a field on every site is a single multiplication in each row. */
#ifndef QHI_DEVICE_PATTERN_H
#define QHI_DEVICE_PATTERN_H

#include "base/context.h"

#include <stdint.h>

/* For one unit of a source, entry `to` of the state gains `weight` times entry `from`. */
typedef struct {
    uint32_t to, from;
    double weight;
} qhi_edge;

/* Its coefficient is the row `place` of those that the matrix is set from. */
typedef struct {
    const qhi_edge *edges;
    size_t length, place;
} qhi_source;

typedef struct {
    size_t place;
    double weight;
} qhi_summand;

/* In a row, the entries of one element lie together. All but the last have this in place of it. */
#define QHI_AS_NEXT UINT32_MAX

typedef struct {
    uint32_t from, element;
} qhi_entry;

typedef struct {
    size_t size, element_count;
    size_t products; /* the runs of one element, in all rows */
    uint32_t *first; /* of each row's entries, and past the last */
    qhi_entry *entries;
    uint32_t *first_summand; /* of each element, and past the last */
    qhi_summand *summands;   /* in the order of the sources */
} qhi_pattern;

qhi_status qhi_pattern_new(qhi_context *context, size_t size, size_t count, const qhi_source *sources,
                           qhi_pattern *pattern);

#endif
