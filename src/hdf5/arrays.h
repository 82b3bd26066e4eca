/* The arrays of an HDF5 or netCDF file, as either library gives them. */
#ifndef QHI_HDF5_ARRAYS_H
#define QHI_HDF5_ARRAYS_H

#include <stdbool.h>
#include <stddef.h>

enum {
    QHI_MAX_ARRAYS = 1 << 14,
    QHI_MAX_RANK = 32,
    QHI_MAX_TEXT_BYTES = 1024, /* of a cell; a longer attribute is passed over */
    QHI_MAX_FILLS = 3,
    /* libnetcdf reads a header in blocks, and fails on a sound file if the last of them passes its end. */
    QHI_IMAGE_PADDING = 1 << 20,
};

/* The attributes that name an array. The last two mark one of HDF5's dimension scales. */
#define QHI_TEXT_ATTRIBUTES                                                                                  \
    { "units", "unit", "name", "long_name", "coordinates", "_Unsigned", "CLASS", "NAME" }
enum { QHI_TEXT_ATTRIBUTE_COUNT = 8, QHI_UNSIGNED_ATTRIBUTE = 5 };

typedef enum { QHI_UNREADABLE, QHI_INTEGERS, QHI_REALS, QHI_TEXTS } qhi_cell_kind;

typedef struct {
    const char *path;
    const char *member;   /* each field of a compound type is an array of its own; else NULL */
    const char *identity; /* by which the axes of other arrays refer to it, if it is their coordinate */
    const char *problem;  /* why it is unreadable */
    qhi_cell_kind kind;
    size_t cell_bytes;
    size_t rank, shape[QHI_MAX_RANK];
    const char *scales[QHI_MAX_RANK]; /* the identity of each axis's coordinate, or NULL */
    const char *labels[QHI_MAX_RANK]; /* each axis's name, or NULL */
    size_t letters;                   /* netCDF spells text along a last axis of this length; else 0 */
    const char *attributes[QHI_TEXT_ATTRIBUTE_COUNT];
    double fills[QHI_MAX_FILLS]; /* what stands in a cell that was never written */
    size_t fill_count;
    double scale, offset; /* of packed numbers */
    int handle;
} qhi_labelled_array;

typedef struct qhi_array_file qhi_array_file;
struct qhi_array_file {
    qhi_labelled_array *arrays[QHI_MAX_ARRAYS];
    size_t count;
    long long handle;
    void (*read_numbers)(const qhi_array_file *, const qhi_labelled_array *, double *numbers);
    void (*read_texts)(const qhi_array_file *, const qhi_labelled_array *, size_t count, char **texts);
};

/* Each lists the arrays of a file that lies in memory, and must stay there. QHI_IMAGE_PADDING zeros follow
 * it. */
void qhi_open_hdf5(qhi_array_file *file, void *image, size_t size);
void qhi_open_netcdf(qhi_array_file *file, void *image, size_t size);

/* Appends an array that is yet to be described. */
qhi_labelled_array *qhi_add_array(qhi_array_file *file, const char *path);

/* Cuts `count` texts out of cells of one width, which are padded with zeros. */
void qhi_split_texts(const char *cells, size_t width, size_t count, char **texts);

/* One line for each array, of tab-separated fields key=value. */
void qhi_write_listing(const qhi_array_file *file);

#endif
