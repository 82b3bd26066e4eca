/* qhi's counts table, long or wide. Messages of the reader start with the line. */
#ifndef QHI_FORMATS_TABLE_H
#define QHI_FORMATS_TABLE_H

#include "experiment/counts.h"
#include "formats/csv.h"

/* A live run writes this and a number before the rows of each circuit, so that a torn one can be told. */
#define QHI_ROWS_MARK "# qhi rows: "

enum {
    QHI_TIME_COLUMN,
    QHI_PROBE_COLUMN,
    QHI_SETTING_COLUMN,
    QHI_OUTCOME_COLUMN,
    QHI_COUNT_COLUMN,
    QHI_COLUMN_KINDS
};
#define QHI_NO_COLUMN SIZE_MAX

typedef struct {
    qhi_text text;
    qhi_csv csv; /* just after the header */
    qhi_row header, row;
    size_t header_line, columns[QHI_COLUMN_KINDS];

    /* What reading found. */
    size_t intact;       /* the bytes before a circuit that a live run did not finish writing */
    size_t doubtful_end; /* the line of a last row that may have been cut short, or 0 */
} qhi_table;

/* Finds the header and the delimiter in decoded text. */
qhi_status qhi_table_open(qhi_context *context, qhi_text text, qhi_table *table);

/* The built-in sets that the first row implies. */
qhi_status qhi_table_sets(qhi_context *context, qhi_table *table, qhi_probes *probes, qhi_measure *measure);

/* `time` is for a table without that column; NaN if none was given. */
qhi_status qhi_table_read(qhi_context *context, qhi_table *table, double time, qhi_counts *counts);

/* The most bytes that qhi_table_write makes of one circuit. */
size_t qhi_table_circuit_bytes(const qhi_counts *counts);

/* Writes the rows time,probe,setting,outcome,count of a circuit, leaving out zeros. `cells` is scratch. */
size_t qhi_table_write(const qhi_counts *counts, size_t index, double *cells, char *text);

/* A label as a cell that a spreadsheet keeps as text. Returns its length, at most 2 QHI_LABEL_SIZE + 2. */
size_t qhi_table_cell(const char *label, char *text);

#endif
