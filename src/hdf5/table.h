/* Arrays that share axes, as the rows of a CSV table with no header. */
#ifndef QHI_HDF5_TABLE_H
#define QHI_HDF5_TABLE_H

#include "hdf5/arrays.h"

/* `shape` gives the lengths of the table's axes, as "6 199". A column is a letter, the number of an array in
   the listing, and for each axis of that array the table's axis, all counted from 1: "v4 1 2". The letter is
   v for measured values and c for a coordinate; "i2" is the index along axis 2. An axis of length 1 may be
   given as 0, and of one that is longer than the table's only the start is used. There is a line for every
   point, the last axis running fastest. It is empty if no value was ever written there. Ends the process,
   with the number of such lines as its message. */
_Noreturn void qhi_write_table(const qhi_array_file *file, const char *shape, char *const *columns,
                               size_t count);

#endif
