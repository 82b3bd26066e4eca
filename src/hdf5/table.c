#include "hdf5/table.h"

#include "base/number.h"
#include "hdf5/process.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* lua/qhi/formats/arrays/init.lua refuses more, with a fuller message. */
enum { MAX_ROWS = 1 << 24 };

typedef struct {
    size_t rank, shape[QHI_MAX_RANK], rows;
} grid;

typedef struct {
    bool is_value, is_single;     /* single precision has fewer digits to write */
    size_t strides[QHI_MAX_RANK]; /* of its cells, along each axis of the table */
    double *numbers;              /* NaN where nothing was written */
    char **texts;
    char (*spelt)[QHI_NUMBER_SIZE]; /* the numbers of a column that repeats, as they are met */
} column;

static _Noreturn void refuse_request(void) {
    qhi_refuse("bad_data", "the file is damaged: its arrays do not fit their axes");
}

static size_t next_integer(const char **text, size_t most) {
    char *end;
    size_t value = strtoull(*text, &end, 10);
    if (end == *text || value > most)
        refuse_request();
    *text = end;
    return value;
}

static grid read_grid(const char *text) {
    grid table = {.rows = 1};
    while (*text && table.rank < QHI_MAX_RANK) {
        table.shape[table.rank] = next_integer(&text, MAX_ROWS);
        table.rows *= table.shape[table.rank++];
        if (table.rows == 0 || table.rows > MAX_ROWS)
            refuse_request();
    }
    return table;
}

/* The conventions of netCDF: fill values are compared before the numbers are unpacked. */
static void decode(const qhi_labelled_array *array, double *numbers, size_t count) {
    const char *is_unsigned = array->attributes[QHI_UNSIGNED_ATTRIBUTE];
    bool wraps = array->kind == QHI_INTEGERS && is_unsigned && strcmp(is_unsigned, "true") == 0;
    for (size_t k = 0; k < count; k++) {
        for (size_t fill = 0; fill < array->fill_count; fill++)
            if (numbers[k] == array->fills[fill])
                numbers[k] = NAN;
        if (wraps && numbers[k] < 0)
            numbers[k] += ldexp(1, 8 * (int)array->cell_bytes);
        numbers[k] = numbers[k] * array->scale + array->offset;
    }
}

static void read_cells(const qhi_array_file *file, const qhi_labelled_array *array, size_t cells,
                       column *into) {
    qhi_allow_time((double)cells * (double)(array->cell_bytes + array->letters + sizeof(double)));
    if (array->kind == QHI_TEXTS) {
        into->texts = qhi_take(cells, sizeof *into->texts);
        file->read_texts(file, array, cells, into->texts);
        return;
    }
    into->numbers = qhi_take(cells, sizeof *into->numbers);
    file->read_numbers(file, array, into->numbers);
    decode(array, into->numbers, cells);
    into->is_single = array->kind == QHI_REALS && array->cell_bytes <= sizeof(float);
}

/* Returns the number of its cells. */
static size_t open_array(const qhi_array_file *file, const grid *table, const char *text, column *into) {
    size_t number = next_integer(&text, file->count), axes[QHI_MAX_RANK], cells = 1;
    if (number == 0 || file->arrays[number - 1]->kind == QHI_UNREADABLE)
        refuse_request();
    const qhi_labelled_array *array = file->arrays[number - 1];
    for (size_t k = 0; k < array->rank; k++)
        axes[k] = next_integer(&text, table->rank);
    for (size_t k = array->rank; k-- > 0;) {
        if (array->shape[k] < (axes[k] == 0 ? 1 : table->shape[axes[k] - 1]) || array->shape[k] > MAX_ROWS)
            refuse_request();
        if (axes[k] > 0)
            into->strides[axes[k] - 1] += cells;
        cells *= array->shape[k];
        if (cells > MAX_ROWS)
            refuse_request();
    }
    read_cells(file, array, cells, into);
    return cells;
}

static size_t open_index(const grid *table, const char *text, column *into) {
    size_t axis = next_integer(&text, table->rank);
    if (axis-- == 0)
        refuse_request();
    into->strides[axis] = 1;
    into->numbers = qhi_take(table->shape[axis], sizeof *into->numbers);
    for (size_t k = 0; k < table->shape[axis]; k++)
        into->numbers[k] = (double)k;
    return table->shape[axis];
}

static void open_column(const qhi_array_file *file, const grid *table, const char *text, column *into) {
    into->is_value = text[0] == 'v';
    size_t cells =
        text[0] == 'i' ? open_index(table, text + 1, into) : open_array(file, table, text + 1, into);
    if (into->numbers && cells < table->rows)
        into->spelt = qhi_take(cells, sizeof *into->spelt);
}

static bool is_filled(const column *of, size_t cell) {
    return of->numbers ? !isnan(of->numbers[cell]) : of->texts[cell] && of->texts[cell][0];
}

/* A coordinate gets its shortest spelling, by which a user selects it. That takes several tries, which the
   many values are spared. This process never leaves the C locale. */
static void spell(const column *of, double number, char text[QHI_NUMBER_SIZE]) {
    if (of->is_single) {
        for (int digits = 6; digits <= 9; digits++)
            if (snprintf(text, QHI_NUMBER_SIZE, "%.*g", digits, number) > 0 &&
                strtof(text, NULL) == (float)number)
                return;
    } else if (of->is_value) {
        (void)snprintf(text, QHI_NUMBER_SIZE, "%.17g", number);
    } else {
        qhi_format_number(number, text);
    }
}

static void write_quoted(const char *text) {
    if (strnlen(text, QHI_MAX_TEXT_BYTES + 1) > QHI_MAX_TEXT_BYTES)
        qhi_refuse("too_large", "a cell of text is past the limit of %d bytes", QHI_MAX_TEXT_BYTES);
    qhi_write("\"", 1);
    for (; *text; text++) {
        qhi_write_text((char[]){*text, '\0'});
        if (*text == '"')
            qhi_write("\"", 1);
    }
    qhi_write("\"", 1);
}

static void write_cell(const column *of, size_t cell) {
    if (!is_filled(of, cell))
        return;
    if (!of->numbers) {
        write_quoted(of->texts[cell]);
        return;
    }
    char once[QHI_NUMBER_SIZE] = "", *text = of->spelt ? of->spelt[cell] : once;
    if (!text[0])
        spell(of, of->numbers[cell], text);
    qhi_write(text, strlen(text));
}

static size_t cell_at(const grid *table, const column *of, const size_t *point) {
    size_t cell = 0;
    for (size_t axis = 0; axis < table->rank; axis++)
        cell += point[axis] * of->strides[axis];
    return cell;
}

/* Returns whether the point has any value. */
static bool write_row(const grid *table, const column *columns, size_t count, const size_t *point) {
    bool filled = false;
    for (size_t k = 0; k < count && !filled; k++)
        filled = columns[k].is_value && is_filled(&columns[k], cell_at(table, &columns[k], point));
    for (size_t k = 0; k < count && filled; k++) {
        if (k > 0)
            qhi_write(",", 1);
        write_cell(&columns[k], cell_at(table, &columns[k], point));
    }
    qhi_write("\n", 1);
    return filled;
}

void qhi_write_table(const qhi_array_file *file, const char *shape, char *const *described, size_t count) {
    grid table = read_grid(shape);
    column *columns = qhi_take(count, sizeof *columns);
    for (size_t k = 0; k < count; k++)
        open_column(file, &table, described[k], &columns[k]);
    qhi_allow_time((double)table.rows * (double)count * QHI_NUMBER_SIZE);
    size_t point[QHI_MAX_RANK] = {0}, unfilled = 0;
    for (size_t row = 0; row < table.rows; row++) {
        unfilled += !write_row(&table, columns, count, point);
        for (size_t axis = table.rank; axis-- > 0 && ++point[axis] == table.shape[axis];)
            point[axis] = 0;
    }
    char message[24];
    (void)snprintf(message, sizeof message, "%zu", unfilled);
    qhi_finish("ok", message);
}
