#include "hdf5/arrays.h"

#include "hdf5/process.h"

#include <stdio.h>

qhi_labelled_array *qhi_add_array(qhi_array_file *file, const char *path) {
    if (file->count == QHI_MAX_ARRAYS)
        qhi_refuse("too_large", "the file is past the limit of %d arrays", QHI_MAX_ARRAYS);
    qhi_allow_time(0);
    qhi_labelled_array *array = qhi_take(1, sizeof *array);
    array->path = qhi_copy_text(path, QHI_MAX_TEXT_BYTES);
    array->scale = 1;
    file->arrays[file->count++] = array;
    return array;
}

void qhi_split_texts(const char *cells, size_t width, size_t count, char **texts) {
    for (size_t k = 0; k < count; k++)
        texts[k] = qhi_copy_text(cells + k * width, width);
}

static void write_field(const char *key, const char *value) {
    if (!value)
        return;
    qhi_write_text(key);
    qhi_write("=", 1);
    qhi_write_text(value);
    qhi_write("\t", 1);
}

static void write_array(const qhi_labelled_array *array) {
    static const char *const kinds[] = {
        [QHI_UNREADABLE] = NULL, [QHI_INTEGERS] = "integer", [QHI_REALS] = "real", [QHI_TEXTS] = "text"};
    static const char *const attributes[QHI_TEXT_ATTRIBUTE_COUNT] = QHI_TEXT_ATTRIBUTES;
    write_field("path", array->path);
    write_field("member", array->member);
    write_field("identity", array->identity);
    write_field("problem", array->problem);
    write_field("kind", kinds[array->kind]);
    for (size_t k = 0; k < QHI_TEXT_ATTRIBUTE_COUNT; k++)
        write_field(attributes[k], array->attributes[k]);
    for (size_t axis = 0; axis < array->rank; axis++) {
        char length[24];
        (void)snprintf(length, sizeof length, "%zu", array->shape[axis]);
        write_field("length", length);
        write_field("scale", array->scales[axis]);
        write_field("label", array->labels[axis]);
    }
    qhi_write("\n", 1);
}

void qhi_write_listing(const qhi_array_file *file) {
    for (size_t k = 0; k < file->count; k++)
        write_array(file->arrays[k]);
}
