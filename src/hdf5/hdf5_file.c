/* HDF5, and so netCDF-4, through libhdf5. Only what lies inside the file is read. */
#include "hdf5/arrays.h"
#include "hdf5/process.h"

#include <hdf5.h>
#include <stdio.h>
#include <string.h>

enum { CAUSE_BYTES = 160 };

static herr_t keep_innermost(unsigned depth, const H5E_error2_t *error, void *cause) {
    if (depth == 0 && error->desc)
        (void)snprintf(cause, CAUSE_BYTES, "%s", error->desc);
    return 0;
}

/* Passes on what a call of the library gave, unless that is a failure. */
static hid_t checked(hid_t result) {
    if (result < 0) {
        char cause[CAUSE_BYTES] = "no cause is given";
        H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep_innermost, cause);
        if (strstr(cause, "version"))
            qhi_refuse("bad_data", "the HDF5 file is damaged, or too new for libhdf5 %d.%d: %s",
                       H5_VERS_MAJOR, H5_VERS_MINOR, cause);
        qhi_refuse("bad_data", "the HDF5 file is damaged: %s", cause);
    }
    return result;
}

static hid_t text_type(hid_t stored, size_t size) {
    hid_t type = checked(H5Tcopy(H5T_C_S1));
    checked(H5Tset_size(type, size));
    checked(H5Tset_cset(type, H5Tget_cset(stored)));
    if (size != H5T_VARIABLE)
        checked(H5Tset_strpad(type, H5T_STR_NULLPAD));
    return type;
}

/* Gives a negative number unless the attribute is there, with that many entries of that class. */
static hid_t open_attribute(hid_t set, const char *name, size_t entries, H5T_class_t class) {
    if (!checked(H5Aexists(set, name)))
        return -1;
    hid_t attribute = checked(H5Aopen(set, name, H5P_DEFAULT));
    bool fits = (size_t)H5Sget_simple_extent_npoints(checked(H5Aget_space(attribute))) == entries &&
                H5Tget_class(checked(H5Aget_type(attribute))) == class;
    return fits ? attribute : -1;
}

static void text_attribute(hid_t set, const char *name, size_t entries, const char **texts) {
    hid_t attribute = open_attribute(set, name, entries, H5T_STRING);
    if (attribute < 0)
        return;
    hid_t stored = checked(H5Aget_type(attribute));
    size_t width = H5Tget_size(stored);
    if (checked(H5Tis_variable_str(stored))) {
        checked(H5Aread(attribute, text_type(stored, H5T_VARIABLE), texts));
    } else if (width <= QHI_MAX_TEXT_BYTES) {
        char cells[QHI_MAX_RANK * QHI_MAX_TEXT_BYTES];
        checked(H5Aread(attribute, text_type(stored, width), cells));
        qhi_split_texts(cells, width, entries, (char **)texts);
    }
    for (size_t k = 0; k < entries; k++)
        if (texts[k] && strnlen(texts[k], QHI_MAX_TEXT_BYTES + 1) > QHI_MAX_TEXT_BYTES)
            texts[k] = NULL;
}

static bool number_attribute(hid_t set, const char *name, double *value) {
    hid_t attribute = open_attribute(set, name, 1, H5T_FLOAT);
    if (attribute < 0)
        attribute = open_attribute(set, name, 1, H5T_INTEGER);
    return attribute >= 0 && H5Aread(attribute, H5T_NATIVE_DOUBLE, value) >= 0;
}

static const char *identity_of(hobj_ref_t reference) {
    char text[24];
    (void)snprintf(text, sizeof text, "%llu", (unsigned long long)reference);
    return qhi_copy_text(text, sizeof text);
}

/* Each axis lists references to its dimension scales, of which the first is taken. */
static void read_scales(hid_t set, qhi_labelled_array *array) {
    hid_t attribute = open_attribute(set, "DIMENSION_LIST", array->rank, H5T_VLEN);
    if (attribute < 0)
        return;
    hvl_t lists[QHI_MAX_RANK];
    checked(H5Aread(attribute, checked(H5Tvlen_create(H5T_STD_REF_OBJ)), lists));
    for (size_t axis = 0; axis < array->rank; axis++)
        if (lists[axis].len > 0)
            array->scales[axis] = identity_of(*(hobj_ref_t *)lists[axis].p);
}

static void read_axes(hid_t set, qhi_labelled_array *array) {
    hsize_t shape[H5S_MAX_RANK];
    hid_t space = checked(H5Dget_space(set));
    if (H5Sget_simple_extent_type(space) == H5S_NULL)
        array->problem = "is empty";
    array->rank = (size_t)checked(H5Sget_simple_extent_dims(space, shape, NULL));
    for (size_t axis = 0; axis < array->rank; axis++)
        array->shape[axis] = shape[axis];
    if (array->rank > 0) {
        read_scales(set, array);
        text_attribute(set, "DIMENSION_LABELS", array->rank, array->labels);
    }
}

static const char *storage_problem(hid_t creation) {
    if (H5Pget_layout(creation) == H5D_VIRTUAL)
        return "is a virtual data set, made of others";
    if (checked(H5Pget_external_count(creation)) > 0)
        return "is stored in another file";
    for (int k = 0; k < checked(H5Pget_nfilters(creation)); k++) {
        char name[32] = "", problem[128];
        H5Z_filter_t filter =
            H5Pget_filter2(creation, (unsigned)k, NULL, NULL, NULL, sizeof name, name, NULL);
        if (H5Zfilter_avail(filter) <= 0) {
            (void)snprintf(problem, sizeof problem,
                           "needs a plug-in for the filter %d (%s): save it with gzip", filter, name);
            return qhi_copy_text(problem, sizeof problem);
        }
    }
    return NULL;
}

static void read_fills(hid_t set, hid_t creation, qhi_labelled_array *array) {
    double *fills = array->fills;
    H5D_fill_value_t defined;
    /* HDF5's own fill value is 0 unless it is set, and 0 may well have been measured. */
    array->fill_count = H5Pfill_value_defined(creation, &defined) >= 0 &&
                        defined == H5D_FILL_VALUE_USER_DEFINED &&
                        H5Pget_fill_value(creation, H5T_NATIVE_DOUBLE, fills) >= 0 && fills[0] != 0;
    array->fill_count += number_attribute(set, "_FillValue", &fills[array->fill_count]);
    array->fill_count += number_attribute(set, "missing_value", &fills[array->fill_count]);
    number_attribute(set, "scale_factor", &array->scale);
    number_attribute(set, "add_offset", &array->offset);
}

static void set_kind(qhi_labelled_array *array, hid_t type) {
    H5T_class_t class = H5Tget_class(type);
    array->cell_bytes = H5Tget_size(type);
    if (class == H5T_INTEGER || class == H5T_ENUM)
        array->kind = QHI_INTEGERS;
    else if (class == H5T_FLOAT)
        array->kind = QHI_REALS;
    else if (class == H5T_STRING)
        array->kind = QHI_TEXTS;
    else
        array->problem = "holds neither numbers nor text";
}

static void add_members(qhi_array_file *file, qhi_labelled_array *first, hid_t type) {
    const qhi_labelled_array whole = *first;
    unsigned members = (unsigned)checked(H5Tget_nmembers(type));
    for (unsigned k = 0; k < members; k++) {
        qhi_labelled_array *array = k == 0 ? first : qhi_add_array(file, whole.path);
        *array = whole;
        array->handle = (int)k;
        array->member = H5Tget_member_name(type, k);
        set_kind(array, checked(H5Tget_member_type(type, k)));
    }
}

static bool is_spelt_by_letter(hid_t set, const qhi_labelled_array *array) {
    return array->kind == QHI_TEXTS && array->cell_bytes == 1 && array->rank > 1 &&
           (array->scales[array->rank - 1] || checked(H5Aexists(set, "_Netcdf4Coordinates")));
}

static void add_data_set(qhi_array_file *file, hid_t set, const char *path) {
    static const char *const attributes[QHI_TEXT_ATTRIBUTE_COUNT] = QHI_TEXT_ATTRIBUTES;
    qhi_labelled_array *array = qhi_add_array(file, path);
    hid_t creation = checked(H5Dget_create_plist(set)), type = checked(H5Dget_type(set));
    hobj_ref_t reference;
    checked(H5Rcreate(&reference, set, ".", H5R_OBJECT, -1));
    array->identity = identity_of(reference);
    for (size_t k = 0; k < QHI_TEXT_ATTRIBUTE_COUNT; k++)
        text_attribute(set, attributes[k], 1, &array->attributes[k]);
    array->problem = storage_problem(creation);
    if (H5Pget_layout(creation) != H5D_VIRTUAL) /* whose very shape may be asked of other files */
        read_axes(set, array);
    if (array->problem)
        return;
    if (H5Tget_class(type) == H5T_COMPOUND) {
        add_members(file, array, type);
        return;
    }
    set_kind(array, type);
    if (is_spelt_by_letter(set, array))
        array->letters = array->shape[--array->rank];
    else if (array->kind == QHI_INTEGERS || array->kind == QHI_REALS)
        read_fills(set, creation, array);
}

/* A soft link is only another name for something that is listed under its own. */
static herr_t visit(hid_t root, const char *path, const H5L_info_t *link, void *file) {
    if (link->type == H5L_TYPE_HARD) {
        hid_t object = checked(H5Oopen(root, path, H5P_DEFAULT));
        if (H5Iget_type(object) == H5I_DATASET)
            add_data_set(file, object, path);
        H5Oclose(object);
    } else if (link->type != H5L_TYPE_SOFT) {
        qhi_add_array(file, path)->problem = "is a link to another file";
    }
    return 0;
}

static hid_t stored_type(hid_t set, const qhi_labelled_array *array) {
    hid_t type = checked(H5Dget_type(set));
    return array->member ? checked(H5Tget_member_type(type, (unsigned)array->handle)) : type;
}

static void read_as(hid_t set, const qhi_labelled_array *array, hid_t type, void *cells) {
    if (array->member) {
        hid_t record = checked(H5Tcreate(H5T_COMPOUND, H5Tget_size(type)));
        checked(H5Tinsert(record, array->member, 0, type));
        type = record;
    }
    checked(H5Dread(set, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, cells));
}

static void read_numbers(const qhi_array_file *file, const qhi_labelled_array *array, double *numbers) {
    read_as(checked(H5Dopen2(file->handle, array->path, H5P_DEFAULT)), array, H5T_NATIVE_DOUBLE, numbers);
}

static void read_texts(const qhi_array_file *file, const qhi_labelled_array *array, size_t count,
                       char **texts) {
    hid_t set = checked(H5Dopen2(file->handle, array->path, H5P_DEFAULT)), stored = stored_type(set, array);
    if (checked(H5Tis_variable_str(stored))) {
        read_as(set, array, text_type(stored, H5T_VARIABLE), texts);
        return;
    }
    size_t width = array->letters > 0 ? array->letters : array->cell_bytes;
    if (width > QHI_MAX_TEXT_BYTES)
        qhi_refuse("too_large", "the text of %s is past the limit of %d bytes", array->path,
                   QHI_MAX_TEXT_BYTES);
    char *cells = qhi_take(count, width);
    /* netCDF's letters are strings of one byte with no room for their terminator, which a conversion would
     * clear. */
    read_as(set, array, array->letters > 0 ? stored : text_type(stored, width), cells);
    qhi_split_texts(cells, width, count, texts);
}

/* These make the library use the image where it lies, in place of two copies. */
static void *lend_image(size_t size, H5FD_file_image_op_t operation, void *image) {
    (void)size, (void)operation;
    return image;
}

static void *skip_copy(void *to, const void *from, size_t size, H5FD_file_image_op_t operation, void *image) {
    (void)from, (void)size, (void)operation, (void)image;
    return to;
}

static herr_t keep_image(void *block, H5FD_file_image_op_t operation, void *image) {
    (void)block, (void)operation, (void)image;
    return 0;
}

static void *share(void *image) {
    return image;
}

static herr_t unshare_image(void *image) {
    (void)image;
    return 0;
}

void qhi_open_hdf5(qhi_array_file *file, void *image, size_t size) {
    H5FD_file_image_callbacks_t lending = {.image_malloc = lend_image,
                                           .image_memcpy = skip_copy,
                                           .image_free = keep_image,
                                           .udata_copy = share,
                                           .udata_free = unshare_image,
                                           .udata = image};
    checked(H5Eset_auto2(H5E_DEFAULT, NULL, NULL));
    checked(H5PLset_loading_state(0));
    hid_t access = checked(H5Pcreate(H5P_FILE_ACCESS));
    checked(H5Pset_fapl_core(access, 1, false));
    checked(H5Pset_file_image_callbacks(access, &lending));
    checked(H5Pset_file_image(access, image, size));
    file->handle =
        checked(H5Fopen("/dev/null/image", H5F_ACC_RDONLY, access)); /* the name must be no file's */
    file->read_numbers = read_numbers;
    file->read_texts = read_texts;
    checked(H5Lvisit(file->handle, H5_INDEX_NAME, H5_ITER_INC, visit, file));
}
