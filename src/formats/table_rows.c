#include "formats/table_rows.h"

static bool starts_with(qhi_text text, const char *start) {
    return text.length >= strlen(start) && memcmp(text.start, start, strlen(start)) == 0;
}

/* Whether a mark of a live run promises more rows than the file has, or is itself unfinished. */
static bool is_torn(qhi_text comment, qhi_csv rest) {
    size_t length = strlen(QHI_ROWS_MARK), rows = 0;
    if (memcmp(comment.start, QHI_ROWS_MARK, qhi_min(length, comment.length)) != 0)
        return false;
    for (size_t at = length;
         at < comment.length && at < length + 9 && comment.start[at] >= '0' && comment.start[at] <= '9'; at++)
        rows = 10 * rows + (size_t)(comment.start[at] - '0');
    qhi_text last = comment;
    for (; rows > 0 && rest.at < rest.end && !qhi_csv_at_comment(&rest); rows--)
        last = qhi_csv_skip_line(&rest);
    return (rows > 0 && rest.at == rest.end) || last.start + last.length == rest.end;
}

static qhi_status read_comment(qhi_context *context, qhi_table_rows *rows) {
    qhi_text comment = qhi_csv_skip_line(&rows->csv);
    size_t mark = strlen(QHI_UNIT_MARK);
    if (is_torn(comment, rows->csv)) {
        rows->intact = (size_t)(comment.start - rows->text.start);
        rows->csv.at = rows->csv.end;
    } else if (starts_with(comment, QHI_UNIT_MARK) &&
               !qhi_same_text((qhi_text){comment.start + mark, comment.length - mark}, rows->unit)) {
        rows->row.length = 0;
        return QHI_FAIL(context, QHI_BAD_DATA,
                        "a table with another unit of time was joined on here: give the files one by one");
    }
    return QHI_OK;
}

static bool repeats_header(const qhi_table_rows *rows) {
    bool same = rows->row.length == rows->width;
    for (size_t column = 0; same && column < rows->width; column++)
        same = qhi_same_text(rows->row.fields[column], rows->header[column]);
    return same;
}

static qhi_status check_length(qhi_context *context, const qhi_table_rows *rows) {
    const qhi_row *row = &rows->row;
    if (row->overflowed)
        return QHI_FAIL(context, QHI_BAD_DATA, "the row has more fields than the header's %zu%s", rows->width,
                        rows->csv.delimiter == ','
                            ? "; a decimal comma needs quotes, or semicolons between the fields"
                            : "");
    if (row->length == rows->width || (row->terminated && row->length >= rows->needed))
        return QHI_OK;
    return QHI_FAIL(context, QHI_BAD_DATA, "the row has %zu of the header's %zu fields%s", row->length,
                    rows->width, row->terminated ? "" : ": the file is cut off");
}

static bool skip_lead(qhi_table_rows *rows) {
    qhi_csv *csv = &rows->csv;
    bool same = rows->prefix.length > 0 && (size_t)(csv->end - csv->at) > rows->prefix.length &&
                memcmp(csv->at, rows->prefix.start, rows->prefix.length) == 0;
    csv->at += same ? rows->prefix.length : 0;
    return same;
}

static qhi_status read_whole_row(qhi_context *context, qhi_table_rows *rows, bool *found) {
    qhi_csv *csv = &rows->csv;
    const char *start = csv->at;
    rows->prefix.length = rows->row.length = 0;
    QHI_TRY(qhi_csv_read(context, csv, &rows->row));
    *found = !rows->row.blank && !repeats_header(rows);
    if (*found && rows->lead > 0 && rows->lead < rows->row.length && csv->next_line == csv->line + 1 &&
        csv->delimiter != ' ') {
        const char *end = rows->row.fields[rows->lead].start;
        if (end[-1] == csv->delimiter && end - start > (ptrdiff_t)rows->lead)
            rows->prefix = (qhi_text){start, (size_t)(end - start)};
    }
    return QHI_OK;
}

static qhi_status check_selected(qhi_context *context, const qhi_table_rows *rows, bool *selected) {
    for (size_t k = 0; *selected && k < rows->selector_count; k++) {
        qhi_text label;
        QHI_TRY(qhi_written_label(context, rows, &rows->selectors[k], &label));
        *selected =
            rows->dictionaries.look_up(rows->dictionaries.host, rows->selectors[k].dictionary, label).start !=
            NULL;
    }
    return QHI_OK;
}

static bool has_more(qhi_table_rows *rows) {
    while (rows->csv.at == rows->csv.end && rows->spans.length >= sizeof(qhi_span)) {
        qhi_span span;
        memcpy(&span, rows->spans.start, sizeof span);
        rows->spans = (qhi_text){rows->spans.start + sizeof span, rows->spans.length - sizeof span};
        rows->csv.end = rows->text.start + qhi_min(span.end, rows->text.length);
        rows->csv.at = rows->text.start + qhi_min(span.start, qhi_min(span.end, rows->text.length));
        rows->csv.next_line = span.line;
    }
    return rows->csv.at < rows->csv.end;
}

qhi_status qhi_next_row(qhi_context *context, qhi_table_rows *rows, bool *found) {
    *found = false;
    for (bool first = true; !*found && has_more(rows); first = false) {
        rows->row_start = rows->csv.at;
        bool repeats_lead = skip_lead(rows);
        rows->continued = repeats_lead && first;
        if (repeats_lead) {
            QHI_TRY(qhi_csv_read_rest(context, &rows->csv, &rows->row, rows->lead));
            *found = true;
        } else if (qhi_csv_at_comment(&rows->csv)) {
            QHI_TRY(read_comment(context, rows));
        } else {
            QHI_TRY(read_whole_row(context, rows, found));
        }
        if (*found) {
            QHI_TRY(check_length(context, rows));
            QHI_TRY(check_selected(context, rows, found));
        }
    }
    return QHI_OK;
}

qhi_status qhi_join_label(qhi_context *context, const qhi_table_rows *rows, const qhi_label_source *source,
                          qhi_text *label) {
    size_t length = 0, blanks = 0;
    for (size_t k = 0; k < source->column_count; k++) {
        qhi_text part = qhi_as_typed(qhi_field(rows, source->columns[k]));
        if (length + part.length > QHI_MAX_JOINED_BYTES)
            return QHI_FAIL(context, QHI_TOO_LARGE, "a label is past the limit of %d bytes",
                            QHI_MAX_JOINED_BYTES);
        for (size_t at = 0; at < part.length; at += part.start[at] == '"' ? 2 : 1)
            source->buffer[length++] = part.start[at];
        blanks += part.length == 0;
    }
    *label = (qhi_text){source->buffer, length};
    if (blanks > 0 && length > 0)
        return QHI_FAIL(context, QHI_BAD_DATA, "one of the cells that make up a label is blank");
    return QHI_OK;
}
