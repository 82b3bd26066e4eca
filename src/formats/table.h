/* Tables of counts. Lua reads the header and says what each column holds; this reads the rows by that layout.
 */
#ifndef QHI_FORMATS_TABLE_H
#define QHI_FORMATS_TABLE_H

#include "experiment/counts.h"
#include "formats/table_rows.h"
#include "formats/table_run.h"

typedef enum {
    QHI_COUNTS_FORM,
    QHI_FRACTIONS_FORM,    /* of the shots, as probabilities or percentages */
    QHI_EXPECTATIONS_FORM, /* the fraction of outcome 0 less that of outcome 1 */
    QHI_SHOTS_FORM,        /* a row is one shot */
    QHI_READINGS_FORM,     /* a row is one reading, such as I and Q, of any real numbers */
} qhi_table_form;

/* A column of numbers. A label that its heading does not give has no start, and comes from the row. */
typedef struct {
    size_t column;
    qhi_text setting, outcome;
} qhi_value_column;

/* A column of a protocol. With the labels, these place a row, as the time does where there is no protocol. */
typedef struct {
    qhi_label_source source;
    const char *name;
    bool is_text;
} qhi_coordinate;

typedef struct {
    qhi_table_form form;
    qhi_label_source time, probe, setting, outcome, shots; /* shots may be absent */
    const qhi_coordinate *coordinates; /* in place of the time. The sink then gets a hash of them as `time` */
    size_t coordinate_count;
    const qhi_value_column *values;
    size_t value_count;
    double whole;          /* the fraction that stands for all shots, in a cell with no %: 1 or 100 */
    bool rest;             /* a value is of outcome 0 or 1, and the rest of the shots are of the other */
    bool row_is_circuit;   /* each row holds all the outcomes of its circuit */
    bool fractional;       /* counts need not be whole */
    bool is_checked;       /* the rows have been read before, so a missing value needs no second look */
    double given_time;     /* that every row must have, or NaN */
    const size_t *watched; /* columns that play no part, unless they vary */
    size_t watched_count;
    size_t calibration_points; /* the last rows of readings are |0> and then |1>, whatever their labels say */
} qhi_table_layout;

enum { QHI_MAX_READING_NUMBERS = 80 }; /* ten populations, with their scatter */

typedef struct {
    double numbers[QHI_MAX_READING_NUMBERS]; /* of each value column; NaN where it has none */
    size_t count;
    double shots;        /* or 0 */
    bool is_calibration; /* then `index` is the level that was prepared, and no circuit's */
    size_t index;
} qhi_reading;

/* Where the rows go. */
typedef struct {
    void *self;
    /* `index` names the circuit for the rest of the read. Indices are small, and a circuit keeps its own. */
    qhi_status (*enter)(qhi_context *, void *self, double time, qhi_text probe, qhi_text setting,
                        size_t *index);
    qhi_status (*add)(qhi_context *, void *self, size_t index, qhi_text outcome, double count);
    /* Does what `add` would with each row, or nothing, and says which. It may be NULL. */
    bool (*add_run)(void *self, size_t index, const qhi_table_run *run);
    /* Called for each coordinate before `enter`. A number has a text with no start. It may be NULL. */
    void (*set_coordinate)(void *self, size_t place, double number, qhi_text text);
    /* In place of `add`, for readings. It may be NULL for the other forms. */
    qhi_status (*add_reading)(qhi_context *, void *self, const qhi_reading *reading);
} qhi_table_sink;

typedef struct {
    size_t rows, filled;    /* rows read, and cells that held a number */
    size_t last_circuit;    /* the index of the last row's */
    size_t unended_line;    /* of a last row with no line end, or 0 */
    bool *varies;           /* for each watched column */
    size_t checked, missed; /* circuits that state their shots, and those whose values miss them */
    struct {
        size_t line;
        double share, shots;
    } first_miss;
} qhi_table_findings;

/* On failure, `rows` is left at the row that is at fault. */
qhi_status qhi_table_read(qhi_context *context, qhi_table_rows *rows, const qhi_table_layout *layout,
                          qhi_table_sink sink, qhi_table_findings *found);

typedef struct {
    qhi_counts *counts;
    bool whole_outcomes; /* an outcome may not have lost its leading zeros */
} qhi_counts_sink;

qhi_table_sink qhi_sink_to_counts(qhi_counts_sink *state);

/* The most bytes that qhi_table_write makes of one circuit. */
size_t qhi_table_circuit_bytes(const qhi_counts *counts);

/* Writes the rows time,probe,setting,outcome,count of a circuit, leaving out zeros. `cells` is scratch. */
size_t qhi_table_write(const qhi_counts *counts, size_t index, double *cells, char *text);

/* A label as a cell that a spreadsheet keeps as text. Returns its length, at most 2 QHI_LABEL_SIZE + 2. */
size_t qhi_table_cell(const char *label, char *text);

#endif
