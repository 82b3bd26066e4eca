/* Classic netCDF, through libnetcdf. A netCDF-4 file is HDF5, and is read as that. */
#include "hdf5/arrays.h"
#include "hdf5/process.h"

#include <errno.h>
#include <netcdf.h>
#include <netcdf_mem.h>
#include <string.h>

static void check(int status) {
    if (status == EPERM) /* the library would have to extend the file */
        qhi_refuse("bad_data", "the netCDF file is cut off or damaged");
    if (status != NC_NOERR)
        qhi_refuse("bad_data", "the netCDF file is damaged: %s", nc_strerror(status));
}

static const char *text_attribute(int file, int variable, const char *name) {
    nc_type type;
    size_t length;
    if (nc_inq_att(file, variable, name, &type, &length) != NC_NOERR || type != NC_CHAR ||
        length > QHI_MAX_TEXT_BYTES)
        return NULL;
    char *text = qhi_take(length + 1, 1);
    check(nc_get_att_text(file, variable, name, text));
    return text;
}

static bool number_attribute(int file, int variable, const char *name, double *value) {
    size_t length;
    return nc_inq_attlen(file, variable, name, &length) == NC_NOERR && length == 1 &&
           nc_get_att_double(file, variable, name, value) == NC_NOERR;
}

static void read_axes(int file, qhi_labelled_array *array) {
    int dimensions[QHI_MAX_RANK];
    check(nc_inq_vardimid(file, array->handle, dimensions));
    for (size_t axis = 0; axis < array->rank; axis++) {
        char *name = qhi_take(NC_MAX_NAME + 1, 1);
        check(nc_inq_dim(file, dimensions[axis], name, &array->shape[axis]));
        array->scales[axis] = array->labels[axis] = name;
    }
}

static void add_variable(qhi_array_file *into, int variable) {
    static const char *const attributes[QHI_TEXT_ATTRIBUTE_COUNT] = QHI_TEXT_ATTRIBUTES;
    int file = (int)into->handle, rank;
    char name[NC_MAX_NAME + 1];
    nc_type type;
    check(nc_inq_var(file, variable, name, &type, &rank, NULL, NULL));
    qhi_labelled_array *array = qhi_add_array(into, name);
    array->handle = variable;
    array->identity = array->path;
    if (rank < 0 || rank > QHI_MAX_RANK) {
        array->problem = "has more than 32 axes";
        return;
    }
    array->rank = (size_t)rank;
    read_axes(file, array);
    check(nc_inq_type(file, type, NULL, &array->cell_bytes));
    for (size_t k = 0; k < QHI_TEXT_ATTRIBUTE_COUNT; k++)
        array->attributes[k] = text_attribute(file, variable, attributes[k]);
    if (type == NC_CHAR) {
        array->kind = QHI_TEXTS;
        array->letters = array->rank > 0 ? array->shape[--array->rank] : 1;
        return;
    }
    array->kind = type == NC_FLOAT || type == NC_DOUBLE ? QHI_REALS : QHI_INTEGERS;
    double *fills = array->fills;
    if (number_attribute(file, variable, "_FillValue", fills)) {
        array->fill_count++;
    } else if (type == NC_INT ||
               array->kind == QHI_REALS) { /* a shorter type's default could be a true value */
        fills[array->fill_count++] = type == NC_INT ? NC_FILL_INT : NC_FILL_DOUBLE;
    }
    array->fill_count += number_attribute(file, variable, "missing_value", &fills[array->fill_count]);
    number_attribute(file, variable, "scale_factor", &array->scale);
    number_attribute(file, variable, "add_offset", &array->offset);
}

static void read_numbers(const qhi_array_file *file, const qhi_labelled_array *array, double *numbers) {
    check(nc_get_var_double((int)file->handle, array->handle, numbers));
}

static void read_texts(const qhi_array_file *file, const qhi_labelled_array *array, size_t count,
                       char **texts) {
    if (array->letters > QHI_MAX_TEXT_BYTES)
        qhi_refuse("too_large", "the text of %s is past the limit of %d bytes", array->path,
                   QHI_MAX_TEXT_BYTES);
    char *cells = qhi_take(count, array->letters);
    check(nc_get_var_text((int)file->handle, array->handle, cells));
    qhi_split_texts(cells, array->letters, count, texts);
}

/* The last cell of each variable, as it is stored. */
static unsigned char *last_cells(const qhi_array_file *file) {
    unsigned char *cells = qhi_take(file->count, sizeof(double));
    for (size_t k = 0; k < file->count; k++) {
        const qhi_labelled_array *array = file->arrays[k];
        size_t last[QHI_MAX_RANK] = {0};
        bool has_cells = array->kind != QHI_UNREADABLE;
        for (size_t axis = 0; axis < array->rank + (array->letters > 1); axis++) {
            has_cells = has_cells && array->shape[axis] > 0;
            last[axis] = array->shape[axis] - 1;
        }
        if (has_cells && (array->kind != QHI_TEXTS || array->letters > 0))
            check(nc_get_var1((int)file->handle, array->handle, last, cells + k * sizeof(double)));
    }
    return cells;
}

/* A file is whole if nothing that is read depends on the padding after it. */
static void check_whole(const qhi_array_file *file, char *padding) {
    const unsigned char *before = last_cells(file);
    memset(padding, 0xff, QHI_IMAGE_PADDING);
    if (memcmp(before, last_cells(file), file->count * sizeof(double)) != 0)
        check(EPERM);
}

void qhi_open_netcdf(qhi_array_file *file, void *image, size_t size) {
    int handle, variables;
    check(nc_open_mem("image", NC_NOWRITE, size + QHI_IMAGE_PADDING, image, &handle));
    file->handle = handle;
    file->read_numbers = read_numbers;
    file->read_texts = read_texts;
    check(nc_inq_nvars(handle, &variables));
    for (int variable = 0; variable < variables; variable++)
        add_variable(file, variable);
    check_whole(file, (char *)image + size);
}
