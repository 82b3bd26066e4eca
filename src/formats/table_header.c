/* Finds the header of a counts table, under whatever title and comments. */
#include "formats/table.h"

#include <string.h>

enum { MAX_PREAMBLE_LINES = 1000, MAX_COLUMNS = (1 << 16) + 256 };

static const char *const NAMES[] = {"time", "probe", "setting", "outcome", "count"};

/* "time (us)" and "time [s]" are the time too, in the user's unit as ever. */
static bool names_column(qhi_text field, size_t kind) {
    size_t length = strlen(NAMES[kind]), at = length;
    if (field.length < length || !qhi_text_is((qhi_text){field.start, length}, NAMES[kind]))
        return false;
    while (at < field.length && field.start[at] == ' ')
        at++;
    return at == field.length ||
           (kind == QHI_TIME_COLUMN && (field.start[at] == '(' || field.start[at] == '['));
}

static size_t find_column(const qhi_row *header, size_t kind, size_t from) {
    for (; from < header->length; from++)
        if (names_column(header->fields[from], kind))
            return from;
    return QHI_NO_COLUMN;
}

/* Tries one line under each delimiter. */
static bool is_header(qhi_context *context, qhi_table *table, qhi_text line, size_t number) {
    for (const char *delimiter = ",;\t| "; *delimiter; delimiter++) {
        qhi_csv_init(&table->csv, line, *delimiter);
        if (qhi_csv_read(context, &table->csv, &table->header) != QHI_OK)
            continue;
        for (size_t kind = 0; kind < QHI_COLUMN_KINDS; kind++)
            table->columns[kind] = find_column(&table->header, kind, 0);
        size_t found = 0;
        for (size_t kind = 0; kind < QHI_COLUMN_KINDS; kind++)
            found += table->columns[kind] != QHI_NO_COLUMN;
        /* A title in prose can hold the words too. */
        if (table->columns[QHI_PROBE_COLUMN] != QHI_NO_COLUMN &&
            table->columns[QHI_SETTING_COLUMN] != QHI_NO_COLUMN && (*delimiter != ' ' || found >= 4)) {
            table->header_line = number;
            return true;
        }
    }
    return false;
}

/* NumPy's savetxt writes the header as a comment, so comments are tried if no other line will do. */
static bool find_header(qhi_context *context, qhi_table *table, bool in_comments) {
    qhi_csv lines;
    qhi_csv_init(&lines, table->text, ',');
    while (lines.at < lines.end && lines.next_line <= MAX_PREAMBLE_LINES) {
        bool comment = qhi_csv_at_comment(&lines);
        qhi_text line = qhi_csv_skip_line(&lines);
        size_t mark = line.length > 0 && line.start[0] == '#';
        /* A column of row numbers may be headed "#". */
        bool numbered = mark && line.length > 1 && strchr(",;\t", line.start[1]);
        mark &= !numbered;
        if ((comment && !numbered) == in_comments &&
            is_header(context, table, (qhi_text){line.start + mark, line.length - mark}, lines.line)) {
            table->csv.at = lines.at;
            table->csv.end = lines.end;
            table->csv.next_line = lines.next_line;
            return true;
        }
    }
    return false;
}

static qhi_status check_columns(qhi_context *context, const qhi_table *table) {
    if (table->header.overflowed)
        return QHI_FAIL(context, QHI_TOO_LARGE, "the header is past the limit of %d columns", MAX_COLUMNS);
    for (size_t kind = 0; kind < QHI_COLUMN_KINDS; kind++)
        if (table->columns[kind] != QHI_NO_COLUMN &&
            find_column(&table->header, kind, table->columns[kind] + 1) != QHI_NO_COLUMN)
            return QHI_FAIL(context, QHI_BAD_DATA, "two columns are headed \"%s\"", NAMES[kind]);
    bool outcome = table->columns[QHI_OUTCOME_COLUMN] != QHI_NO_COLUMN,
         count = table->columns[QHI_COUNT_COLUMN] != QHI_NO_COLUMN;
    if (outcome && !count)
        return QHI_FAIL(context, QHI_BAD_DATA, "there is a column \"outcome\" but no column \"count\"");
    return QHI_OK;
}

qhi_status qhi_table_open(qhi_context *context, qhi_text text, qhi_table *table) {
    *table = (qhi_table){
        .text = text, .header.capacity = qhi_min(text.length + 1, MAX_COLUMNS), .intact = text.length};
    QHI_NEW(context, table->header.fields, table->header.capacity);
    if (!find_header(context, table, false) && !find_header(context, table, true))
        return QHI_FAIL(context, QHI_BAD_DATA,
                        "line 1: no header: expected the columns probe, setting, outcome and count, and time "
                        "if there is one");
    qhi_status status = check_columns(context, table);
    if (status != QHI_OK)
        return qhi_prefix(context, status, "line %zu: ", table->header_line);
    while (table->header.fields[table->header.length - 1].length == 0)
        table->header.length--;
    table->row.capacity = table->header.length;
    QHI_NEW(context, table->row.fields, table->row.capacity);
    return QHI_OK;
}
