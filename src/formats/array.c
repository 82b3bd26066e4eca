#include "formats/array.h"

#include <math.h>
#include <string.h>

static double entries(const qhi_array *array) {
    double count = 1;
    for (size_t axis = 0; axis < array->axes; axis++)
        count *= (double)array->shape[axis];
    return count;
}

qhi_status qhi_array_check(qhi_context *context, const qhi_array *array, size_t bytes) {
    size_t size = array->kind == 'c' ? array->item / 2 : array->item;
    bool whole = array->kind == 'i' || array->kind == 'u',
         real = array->kind == 'f' || (array->kind == 'c' && array->item % 2 == 0);
    if (!((whole || real) && (size == 4 || size == 8)) && !(whole && (size == 1 || size == 2)))
        return QHI_FAIL(
            context, QHI_BAD_DATA,
            "expected an array of integers, or of real or complex numbers in single or double precision");
    if (entries(array) * (double)array->item != (double)bytes)
        return QHI_FAIL(context, QHI_BAD_DATA, "the array's shape needs %.0f bytes, but there are %zu%s",
                        entries(array) * (double)array->item, bytes,
                        entries(array) * (double)array->item > (double)bytes ? ": the file is cut off" : "");
    return QHI_OK;
}

static const unsigned char *address(const qhi_array *array, size_t index) {
    size_t place = array->fortran ? 0 : index;
    for (size_t axis = array->axes; array->fortran && axis-- > 0; index /= array->shape[axis])
        place = place * array->shape[axis] + index % array->shape[axis];
    return array->data + place * array->item;
}

static double number(const qhi_array *array, const unsigned char *at, size_t size) {
    union {
        unsigned char bytes[8];
        int8_t i1;
        int16_t i2;
        int32_t i4;
        int64_t i8;
        float f4;
        double f8;
    } value = {{0}};
    for (size_t k = 0; k < size; k++)
        value.bytes[k] = at[array->swapped ? size - 1 - k : k];
    if (array->kind == 'f' || array->kind == 'c')
        return size == 4 ? value.f4 : value.f8;
    double whole = size == 1 ? value.i1 : size == 2 ? value.i2 : size == 4 ? value.i4 : (double)value.i8;
    return array->kind == 'u' && whole < 0 ? whole + ldexp(1, 8 * (int)size) : whole;
}

static void read_row(const qhi_array *array, size_t first, size_t count, double *cells) {
    if (array->kind == 'u' && array->item == 4 && !array->swapped && !array->fortran) {
        for (size_t k = 0; k < count; k++) {
            uint32_t cell;
            memcpy(&cell, array->data + 4 * (first + k), sizeof cell);
            cells[k] = cell;
        }
        return;
    }
    for (size_t k = 0; k < count; k++)
        cells[k] = number(array, address(array, first + k), array->item);
}

qhi_status qhi_array_to_counts(qhi_context *context, const qhi_array *array, const qhi_plan *plan,
                               qhi_counts *counts) {
    size_t outcomes = counts->outcomes;
    double *cells, length = qhi_plan_length(plan);
    if (array->kind == 'c')
        return QHI_FAIL(context, QHI_BAD_DATA, "counts cannot be complex");
    if (entries(array) != length * (double)outcomes)
        return QHI_FAIL(context, QHI_BAD_DATA,
                        "there are %.0f counts, but the plan has %.0f circuits of %zu outcomes",
                        entries(array), length, outcomes);
    QHI_TRY(qhi_counts_reserve(context, counts, length));
    QHI_NEW(context, cells, outcomes);
    for (size_t index = 0; index < (size_t)length; index++) {
        qhi_circuit circuit = qhi_plan_circuit(plan, index);
        read_row(array, index * outcomes, outcomes, cells);
        qhi_status status = qhi_counts_add_circuit(context, counts, &circuit, cells);
        for (size_t outcome = qhi_setting_outcomes(plan->measure, circuit.setting); outcome < outcomes;
             outcome++)
            if (cells[outcome] != 0)
                status = QHI_FAIL(context, QHI_BAD_DATA, "there are counts past the setting's last outcome");
        if (status != QHI_OK)
            return qhi_prefix(context, status, "circuit %zu of the plan: ", index + 1);
    }
    return QHI_OK;
}

qhi_status qhi_array_to_matrix(qhi_context *context, const qhi_array *array, qhi_matrix matrix) {
    size_t size = array->kind == 'c' ? array->item / 2 : array->item;
    for (size_t i = 0; i < matrix.rows; i++)
        for (size_t j = 0; j < matrix.cols; j++) {
            const unsigned char *at = address(array, i * matrix.cols + j);
            double re = number(array, at, size), im = array->kind == 'c' ? number(array, at + size, size) : 0;
            if (!isfinite(re) || !isfinite(im))
                return QHI_FAIL(context, QHI_BAD_DATA, "entry (%zu, %zu) is not finite", i + 1, j + 1);
            matrix.data[i + matrix.rows * j] = qhi_cartesian(re, im);
        }
    return QHI_OK;
}
