/* The rows under a table's header that the user selected, and the labels in them. */
#ifndef QHI_FORMATS_TABLE_ROWS_H
#define QHI_FORMATS_TABLE_ROWS_H

#include "base/random.h"
#include "formats/csv.h"

#include <string.h>

/* A live run writes this and a number before the rows of each circuit, so that a torn one can be told. */
#define QHI_ROWS_MARK "# qhi rows: "
#define QHI_UNIT_MARK "# qhi unit: "

enum { QHI_MAX_JOINED_BYTES = 1 << 14 };

/* The host's tables from text to text. A text that is not in one gives a result with no start. */
typedef struct {
    void *host;
    qhi_text (*look_up)(void *host, int dictionary, qhi_text text);
} qhi_dictionaries;

/* Where a label comes from: one column, several that are joined, or none and a constant. */
typedef struct {
    const size_t *columns;
    size_t column_count;
    qhi_text constant;
    int dictionary; /* of its other spellings, or 0 */
    char *buffer;   /* QHI_MAX_JOINED_BYTES */
} qhi_label_source;

/* Some whole lines of a text, by their offsets, and the number of the first. */
typedef struct {
    size_t start, end, line;
} qhi_span;

typedef struct {
    qhi_text text;
    qhi_csv csv;
    qhi_row row;
    const char *row_start;
    const qhi_text *header;
    size_t width;  /* of the header */
    size_t needed; /* the fields that a row cannot do without */
    size_t
        lead; /* the fields that hold the labels. Where they repeat the row before, they are not read again */
    bool continued; /* the row's lead is that of the row that was found before it */
    qhi_text prefix, unit;
    qhi_dictionaries dictionaries;
    const qhi_label_source *selectors; /* a row is read if each one's label is in its dictionary */
    size_t selector_count;
    qhi_text spans; /* the bytes of those qhi_spans that are still to be read, once `csv` is at its end */
    size_t intact;  /* the bytes before a circuit that a live run did not finish writing */
} qhi_table_rows;

/* Skips comments, empty rows, the headers of files that were joined, and rows that are not selected. */
qhi_status qhi_next_row(qhi_context *context, qhi_table_rows *rows, bool *found);

static inline qhi_text qhi_field(const qhi_table_rows *rows, size_t column) {
    return column < rows->row.length ? rows->row.fields[column] : (qhi_text){"", 0};
}

static inline bool qhi_same_text(qhi_text a, qhi_text b) {
    bool same = a.length == b.length;
    for (size_t at = 0; same && at < a.length; at++) /* labels are too short for memcmp to pay */
        same = a.start[at] == b.start[at];
    return same;
}

static inline uint64_t qhi_hash_text(uint64_t hash, qhi_text text) {
    for (size_t at = 0; at < text.length; at++)
        hash = (hash ^ (unsigned char)text.start[at]) * 0x100000001b3; /* FNV-1a */
    return qhi_mix(hash, text.length);
}

static inline uint64_t qhi_hash_fields(uint64_t hash, const qhi_table_rows *rows,
                                       const qhi_label_source *source) {
    for (size_t k = 0; k < source->column_count; k++)
        hash = qhi_hash_text(hash, qhi_field(rows, source->columns[k]));
    return hash;
}

/* The slow part of qhi_written_label. */
qhi_status qhi_join_label(qhi_context *context, const qhi_table_rows *rows, const qhi_label_source *source,
                          qhi_text *label);

static inline qhi_text qhi_as_typed(qhi_text field) {
    return field.length > 0 && field.start[0] == '\'' ? (qhi_text){field.start + 1, field.length - 1} : field;
}

/* The label as the row has it, but for the quotes and the apostrophe that a spreadsheet needs. */
static inline qhi_status qhi_written_label(qhi_context *context, const qhi_table_rows *rows,
                                           const qhi_label_source *source, qhi_text *label) {
    *label = source->column_count == 0 ? source->constant : qhi_as_typed(qhi_field(rows, source->columns[0]));
    bool plain = source->column_count == 0 || (source->column_count == 1 && !rows->csv.has_doubled_quotes);
    return plain ? QHI_OK : qhi_join_label(context, rows, source, label);
}

/* The same, through the source's dictionary. */
static inline qhi_status qhi_row_label(qhi_context *context, const qhi_table_rows *rows,
                                       const qhi_label_source *source, qhi_text *label) {
    QHI_TRY(qhi_written_label(context, rows, source, label));
    if (source->dictionary) {
        qhi_text plain = rows->dictionaries.look_up(rows->dictionaries.host, source->dictionary, *label);
        *label = plain.start ? plain : *label;
    }
    return QHI_OK;
}

#endif
