/* Turns the rows of a table into counts. Consecutive rows of one circuit cost only a comparison of their
 * labels.
 */
#include "base/number.h"
#include "formats/table.h"
#include "formats/table_number.h"

#include <math.h>

/* Fractions that were rounded to two decimals may each be this far off, and their sum may be this far. */
static const double ROUNDING = 0.0051, MOST_ROUNDING = 0.05;

/* How much of its stated shots a circuit's values make up. Each repeat of the circuit adds 1. */
typedef struct {
    double share, shots, slack;
    size_t line;     /* where the last repeat began; 0 if there are no values */
    size_t gap_line; /* of the first value that is missing */
    qhi_text gap;
} tally;

typedef struct {
    qhi_table_rows *rows;
    const qhi_table_layout *layout;
    qhi_table_sink sink;
    qhi_table_findings *found;
    qhi_decimal_marks marks;
    qhi_text time_label, probe, setting; /* of the circuit last entered */
    double time, shots;
    size_t index;
    tally *tallies; /* by index */
    size_t tally_count;
    bool
        *filled; /* by index: whether it has had a value. Most tables need no tallies, which are far larger */
    size_t filled_count;
    qhi_text *first_watched;
    size_t first_calibration; /* among the rows */
} reader;

static qhi_status read_number(qhi_context *context, reader *r, qhi_text field, const char *name,
                              double *number) {
    int64_t whole = 0;
    size_t at = 0;
    for (; at < field.length && at < 15 && field.start[at] >= '0' && field.start[at] <= '9'; at++)
        whole = 10 * whole + (field.start[at] - '0');
    *number = (double)whole;
    if (at > 0 && at == field.length)
        return QHI_OK;
    return qhi_table_number(context, &r->marks, field, name, r->rows->csv.line, number);
}

/* How NumPy, pandas, R and spreadsheets write that there is no number. */
static bool is_missing(qhi_text field) {
    if (field.length == 0 || (field.start[0] >= '0' && field.start[0] <= '9'))
        return field.length == 0;
    return qhi_text_is(field, "nan") || qhi_text_is(field, "-nan") || qhi_text_is(field, "NA") ||
           qhi_text_is(field, "<NA>") || qhi_text_is(field, "N/A") || qhi_text_is(field, "#N/A") ||
           qhi_text_is(field, "None");
}

static qhi_status make_tally(qhi_context *context, reader *r) {
    if (r->index < r->tally_count)
        return QHI_OK;
    tally *more;
    QHI_NEW_ZEROS(context, more, 2 * r->index + 64);
    for (size_t index = 0; index < r->tally_count; index++)
        more[index] = r->tallies[index];
    r->tallies = more;
    r->tally_count = 2 * r->index + 64;
    return QHI_OK;
}

static qhi_status make_filled(qhi_context *context, reader *r) {
    if (r->index < r->filled_count)
        return QHI_OK;
    bool *more;
    QHI_NEW_ZEROS(context, more, 2 * r->index + 64);
    for (size_t index = 0; index < r->filled_count; index++)
        more[index] = r->filled[index];
    r->filled = more;
    r->filled_count = 2 * r->index + 64;
    return QHI_OK;
}

static qhi_status read_time(qhi_context *context, reader *r, qhi_text label) {
    if (r->layout->time.column_count == 0)
        return QHI_OK;
    QHI_TRY(read_number(context, r, label, "time", &r->time));
    if (r->time < 0)
        return QHI_FAIL(context, QHI_BAD_DATA, "the time is negative");
    if (!isnan(r->layout->given_time) && r->time != r->layout->given_time)
        return QHI_FAIL(context, QHI_BAD_DATA,
                        "the file has its own times, and this one differs from the time that was given; "
                        "--select time=T takes the rows of one time");
    return QHI_OK;
}

static qhi_status read_coordinates(qhi_context *context, reader *r) {
    uint64_t hash = 1;
    for (size_t k = 0; k < r->layout->coordinate_count; k++) {
        const qhi_coordinate *coordinate = &r->layout->coordinates[k];
        qhi_text label;
        double number = 0;
        QHI_TRY(qhi_row_label(context, r->rows, &coordinate->source, &label));
        if (!coordinate->is_text)
            QHI_TRY(read_number(context, r, label, coordinate->name, &number));
        number += 0.0; /* -0 is 0 */
        hash = qhi_hash_text(hash,
                             coordinate->is_text ? label : (qhi_text){(const char *)&number, sizeof number});
        if (r->sink.set_coordinate)
            r->sink.set_coordinate(r->sink.self, k, number,
                                   coordinate->is_text ? label : (qhi_text){NULL, 0});
    }
    r->time = (double)(hash >> 11);
    return QHI_OK;
}

/* A label in its source's buffer has overwritten the one before, so it cannot be compared with that. */
static bool is_unchanged(const qhi_label_source *source, qhi_text before, qhi_text label) {
    return before.start && before.start != source->buffer && qhi_same_text(before, label);
}

static qhi_status enter_circuit(qhi_context *context, reader *r, qhi_text setting) {
    const qhi_table_layout *layout = r->layout;
    qhi_text time, probe;
    QHI_TRY(qhi_row_label(context, r->rows, &layout->time, &time));
    QHI_TRY(qhi_row_label(context, r->rows, &layout->probe, &probe));
    if (!setting.start)
        QHI_TRY(qhi_row_label(context, r->rows, &layout->setting, &setting));
    bool same_time = is_unchanged(&layout->time, r->time_label, time);
    if (layout->coordinate_count > 0) {
        double before = r->time;
        QHI_TRY(read_coordinates(context, r));
        same_time = same_time && r->time == before;
    }
    if (same_time && is_unchanged(&layout->probe, r->probe, probe) &&
        is_unchanged(&layout->setting, r->setting, setting))
        return QHI_OK;
    if (!same_time)
        QHI_TRY(read_time(context, r, time));
    r->time_label = time;
    r->probe = probe;
    r->setting = setting;
    QHI_TRY(r->sink.enter(context, r->sink.self, r->time, probe, setting, &r->index));
    return make_filled(context, r);
}

/* Leaves 0 where the row states none. */
static qhi_status read_shots(qhi_context *context, reader *r) {
    qhi_text label;
    QHI_TRY(qhi_row_label(context, r->rows, &r->layout->shots, &label));
    r->shots = 0;
    if (!is_missing(label))
        QHI_TRY(read_number(context, r, label, "number of shots", &r->shots));
    if (r->shots < 0 || r->shots >= QHI_MAX_SHOTS || (!r->layout->fractional && r->shots != floor(r->shots)))
        return QHI_FAIL(context, QHI_BAD_DATA, "the shots must be a whole number, from 0 to 2^53");
    return QHI_OK;
}

static bool is_whole(const tally *sum) {
    return fabs(sum->share - round(sum->share)) <= fmin(sum->slack, MOST_ROUNDING);
}

static qhi_status add_share(qhi_context *context, reader *r, double share) {
    QHI_TRY(make_tally(context, r));
    tally *sum = &r->tallies[r->index];
    if (sum->line == 0 || (!r->layout->row_is_circuit && sum->share > 0 && is_whole(sum)))
        sum->line = r->rows->csv.line;
    sum->share += share;
    sum->shots = r->shots;
    sum->slack += r->layout->form == QHI_FRACTIONS_FORM ? ROUNDING : 1e-12;
    return QHI_OK;
}

static void settle(reader *r, tally *sum) {
    qhi_table_findings *found = r->found;
    bool repeats_fit = r->layout->row_is_circuit ? round(sum->share) == 1 : round(sum->share) >= 1;
    found->checked += sum->share > 0;
    if (sum->share > 0 && !(repeats_fit && is_whole(sum)) &&
        (found->missed++ == 0 || sum->line < found->first_miss.line)) {
        found->first_miss.line = sum->line;
        found->first_miss.share = sum->share;
        found->first_miss.shots = sum->shots;
    }
    *sum = (tally){0};
}

/* A circuit whose values are all missing was not run. One that lacks only some would be misread. */
static qhi_status check_no_gap(qhi_context *context, reader *r) {
    if (r->index >= r->tally_count || !r->filled[r->index] || r->tallies[r->index].gap_line == 0)
        return QHI_OK;
    const tally *sum = &r->tallies[r->index];
    if (sum->gap_line != r->rows->csv.line)
        r->rows->row.length = 0;
    r->rows->csv.line = sum->gap_line;
    qhi_label shown;
    if (sum->gap.length == 0)
        return QHI_FAIL(context, QHI_BAD_DATA, "the count is missing");
    return QHI_FAIL(context, QHI_BAD_DATA, "\"%s\" is not a finite number, and the circuit has other values",
                    qhi_show(sum->gap.start, sum->gap.length, shown));
}

static qhi_status leave_gap(qhi_context *context, reader *r, qhi_text field) {
    QHI_TRY(make_tally(context, r));
    tally *sum = &r->tallies[r->index];
    if (field.length == 0 && !r->rows->row.terminated)
        return QHI_FAIL(context, QHI_BAD_DATA, "the count is missing: the file is cut off");
    if (r->layout->is_checked ||
        r->layout->rest) /* with `rest`, the value stands for a whole run of the circuit */
        return QHI_OK;
    if (sum->gap_line == 0) {
        sum->gap_line = r->rows->csv.line;
        sum->gap = field;
    }
    return check_no_gap(context, r);
}

static qhi_status refuse_value(qhi_context *context, const char *name, double value, const char *fault) {
    char text[QHI_NUMBER_SIZE];
    qhi_format_number(value, text);
    return QHI_FAIL(context, QHI_BAD_DATA, "%s %s is %s" QHI_RAW_COUNTS, name, text, fault);
}

static qhi_status read_count(qhi_context *context, reader *r, qhi_text field, double *count) {
    QHI_TRY(read_number(context, r, field, "count", count));
    if (*count < 0)
        return refuse_value(context, "count", *count, "negative");
    if (!r->layout->fractional && *count < QHI_MAX_SHOTS && *count != (double)(int64_t)*count)
        return refuse_value(context, "count", *count, "not a whole number");
    return QHI_OK;
}

static qhi_status read_fraction(qhi_context *context, reader *r, qhi_text field, double *fraction) {
    const double last_digits = 1e-6; /* of single precision */
    bool expectation = r->layout->form == QHI_EXPECTATIONS_FORM;
    bool percent = r->layout->whole == 100 || field.start[field.length - 1] == '%';
    const char *name = expectation ? "expectation value" : percent ? "percentage" : "probability";
    while (percent && field.length > 0 && strchr("% ", field.start[field.length - 1]))
        field.length--;
    double value;
    QHI_TRY(read_number(context, r, field, name, &value));
    value /= percent && expectation ? 100 : 1;
    *fraction = expectation ? (1 + value) / 2 : value / (percent ? 100 : 1);
    if (*fraction < -last_digits || *fraction > 1 + last_digits)
        return refuse_value(context, name, value,
                            expectation ? "outside -1 to 1"
                            : percent   ? "outside 0 to 100"
                                        : "outside 0 to 1 (percentages need a % in their heading)");
    *fraction = fmax(0, fmin(1, *fraction));
    return QHI_OK;
}

static qhi_status add_rest(qhi_context *context, reader *r, qhi_text outcome, double count) {
    if (count > r->shots)
        return QHI_FAIL(context, QHI_BAD_DATA, "the count %.0f is above the %.0f shots", count, r->shots);
    qhi_text other = {qhi_text_is(outcome, "0") ? "1" : "0", 1};
    return count < r->shots ? r->sink.add(context, r->sink.self, r->index, other, r->shots - count) : QHI_OK;
}

/* 10.0 and 10,0 are what a column of numbers makes of the outcome 10. */
static qhi_text without_decimals(qhi_text outcome) {
    size_t length = outcome.length;
    bool decimal = length > 2 && outcome.start[length - 1] == '0' && (outcome.start[length - 2] | 2) == '.';
    return (qhi_text){outcome.start, decimal ? length - 2 : length};
}

static qhi_status add(qhi_context *context, reader *r, qhi_text outcome, double count) {
    qhi_status status = r->sink.add(context, r->sink.self, r->index, outcome, count);
    qhi_text digits = status == QHI_BAD_DATA ? without_decimals(outcome) : outcome;
    return digits.length < outcome.length ? r->sink.add(context, r->sink.self, r->index, digits, count)
                                          : status;
}

static qhi_status read_value(qhi_context *context, reader *r, const qhi_value_column *value) {
    const qhi_table_layout *layout = r->layout;
    qhi_text outcome = value->outcome, field = qhi_field(r->rows, value->column);
    bool headed = outcome.start || value->setting.start;
    if (!outcome.start)
        QHI_TRY(qhi_row_label(context, r->rows, &layout->outcome, &outcome));
    if (field.length == 0 && (headed || outcome.length == 0)) /* a circuit of a plan that was not run */
        return QHI_OK;
    if (is_missing(field) && layout->form != QHI_SHOTS_FORM)
        return leave_gap(context, r, field);
    r->filled[r->index] = true;
    QHI_TRY(check_no_gap(context, r));
    double count = 1, share = 0;
    if (layout->form == QHI_COUNTS_FORM) {
        QHI_TRY(read_count(context, r, field, &count));
    } else if (layout->form != QHI_SHOTS_FORM) {
        QHI_TRY(read_fraction(context, r, field, &share));
        count = round(share * r->shots);
    }
    if (r->shots == 0 && (share > 0 || (layout->rest && count > 0)))
        return QHI_FAIL(context, QHI_BAD_DATA, "the shots are missing");
    r->found->filled++;
    if (count > 0) /* a column of a wide table may hold zeros in the rows of settings that lack its outcome */
        QHI_TRY(add(context, r, outcome, count));
    if (layout->rest)
        return add_rest(context, r, outcome, count);
    return r->shots > 0 ? add_share(context, r, share > 0 ? share : count / r->shots) : QHI_OK;
}

static qhi_status read_reading(qhi_context *context, reader *r) {
    const qhi_table_layout *layout = r->layout;
    qhi_reading reading;
    reading.is_calibration = r->found->rows >= r->first_calibration;
    if (!reading.is_calibration && !r->rows->continued)
        QHI_TRY(enter_circuit(context, r, (qhi_text){NULL, 0}));
    reading.index = reading.is_calibration
                        ? 2 * (r->found->rows - r->first_calibration) / layout->calibration_points
                        : r->index;
    reading.shots = r->shots;
    reading.count = layout->value_count;
    for (size_t k = 0; k < layout->value_count; k++) {
        qhi_text field = qhi_field(r->rows, layout->values[k].column);
        reading.numbers[k] = NAN;
        if (field.length == 0 || is_missing(field))
            continue;
        double whole = field.start[field.length - 1] == '%' ? 100 : layout->whole;
        while (field.length > 0 && strchr("% ", field.start[field.length - 1]))
            field.length--;
        QHI_TRY(read_number(context, r, field, "reading", &reading.numbers[k]));
        reading.numbers[k] /= whole;
        r->found->filled++;
    }
    return r->sink.add_reading(context, r->sink.self, &reading);
}

static qhi_status find_calibration(qhi_context *context, reader *r) {
    size_t points = r->layout->calibration_points, count = 0;
    r->first_calibration = SIZE_MAX;
    if (points == 0)
        return QHI_OK;
    const qhi_table_rows start = *r->rows;
    for (bool more = true; more; count += more)
        QHI_TRY(qhi_next_row(context, r->rows, &more));
    *r->rows = start;
    if (count <= points)
        return QHI_FAIL(context, QHI_BAD_DATA, "%zu calibration points leave none of the %zu rows", points,
                        count);
    r->first_calibration = count - points;
    return QHI_OK;
}

static void watch(reader *r) {
    for (size_t k = 0; k < r->layout->watched_count; k++) {
        qhi_text field = qhi_field(r->rows, r->layout->watched[k]);
        if (r->found->rows == 0)
            r->first_watched[k] = field;
        r->found->varies[k] |= !qhi_same_text(field, r->first_watched[k]);
    }
}

static qhi_status read_row(qhi_context *context, reader *r) {
    const qhi_table_layout *layout = r->layout;
    if (layout->shots.column_count > 0 || r->found->rows == 0)
        QHI_TRY(read_shots(context, r));
    if (layout->form == QHI_READINGS_FORM)
        QHI_TRY(read_reading(context, r));
    for (size_t k = 0; k < layout->value_count && layout->form != QHI_READINGS_FORM; k++) {
        if ((k == 0 && !r->rows->continued) || layout->values[k].setting.start)
            QHI_TRY(enter_circuit(context, r, layout->values[k].setting));
        QHI_TRY(read_value(context, r, &layout->values[k]));
    }
    if (layout->row_is_circuit && r->index < r->tally_count)
        settle(r, &r->tallies[r->index]);
    r->filled[r->index] &= !layout->row_is_circuit; /* its next row is another run */
    watch(r);
    r->found->rows++;
    r->found->last_circuit = r->index;
    r->found->unended_line = r->rows->row.terminated ? 0 : r->rows->csv.line;
    return QHI_OK;
}

/* A row fails for all sorts of reasons once its 1,000 has been read as 1. */
static qhi_status with_likeliest_cause(qhi_context *context, reader *r, qhi_status status) {
    size_t *line = &r->rows->csv.line;
    if (status == QHI_BAD_DATA &&
        (r->marks.doubtful_count[0].line == *line || r->marks.doubtful_count[1].line == *line))
        QHI_TRY(qhi_settle_marks(context, &r->marks, line));
    return status;
}

/* Whether a row that repeats the lead says no more than an outcome and its count. */
static bool has_runs(const reader *r) {
    const qhi_table_layout *layout = r->layout;
    size_t lead = r->rows->lead;
    return r->sink.add_run && layout->form == QHI_COUNTS_FORM && r->rows->width == lead + 2 &&
           r->rows->selector_count == 0 && layout->shots.column_count == 0 && r->shots == 0 &&
           !layout->rest && layout->outcome.column_count == 1 && layout->outcome.columns[0] == lead &&
           !layout->outcome.dictionary && layout->value_count == 1 && layout->values->column == lead + 1 &&
           !layout->values->outcome.start && !layout->values->setting.start;
}

static void read_run(reader *r) {
    qhi_csv *csv = &r->rows->csv;
    qhi_table_run run;
    qhi_find_run(csv, r->rows->prefix, &run);
    if (run.length == 0)
        return;
    if (!r->sink.add_run(r->sink.self, r->index, &run)) {
        r->sink.add_run = NULL; /* or each row would be looked at again and again */
        return;
    }
    csv->at = run.end;
    csv->next_line += run.length;
    csv->line = csv->next_line - 1;
    r->found->rows += run.length;
    r->found->filled += run.length;
}

qhi_status qhi_table_read(qhi_context *context, qhi_table_rows *rows, const qhi_table_layout *layout,
                          qhi_table_sink sink, qhi_table_findings *found) {
    reader r = {.rows = rows,
                .layout = layout,
                .sink = sink,
                .found = found,
                .marks.delimiter = rows->csv.delimiter,
                .time = isnan(layout->given_time) ? 1 : layout->given_time};
    *found = (qhi_table_findings){0};
    QHI_NEW_ZEROS(context, found->varies, layout->watched_count + 1);
    QHI_NEW_ZEROS(context, r.first_watched, layout->watched_count + 1);
    if (layout->form == QHI_READINGS_FORM &&
        (!sink.add_reading || layout->value_count > QHI_MAX_READING_NUMBERS))
        return QHI_FAIL(context, QHI_MISUSE, "these readings cannot be read into counts");
    QHI_TRY(make_filled(context, &r));
    QHI_TRY(find_calibration(context, &r));
    for (bool more = true; more;) {
        QHI_TRY(qhi_next_row(context, rows, &more));
        if (more)
            QHI_TRY(with_likeliest_cause(context, &r, read_row(context, &r)));
        if (more && rows->prefix.length > 0 && has_runs(&r) && r.filled[r.index])
            read_run(&r);
    }
    for (size_t index = 0; index < r.tally_count; index++)
        settle(&r, &r.tallies[index]);
    rows->row.length = 0;
    return qhi_settle_marks(context, &r.marks, &rows->csv.line);
}
