/* hdf5-reader BYTES                    lists the arrays of the file on standard input
   hdf5-reader BYTES SHAPE COLUMN...    writes some of them as the rows of a table: see table.h
   Only the module qhi.hdf5 runs it. */
#include "hdf5/process.h"
#include "hdf5/table.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(int count, char **arguments) {
    static qhi_array_file file;
    if (count < 2)
        return 2;
    size_t size = strtoull(arguments[1], NULL, 10);
    qhi_confine(size);
    char *image = qhi_take(size + QHI_IMAGE_PADDING, 1);
    if (fread(image, 1, size, stdin) != size)
        qhi_refuse("io", "the file did not reach the reader of HDF5 and netCDF");
    if (size >= 3 && memcmp(image, "CDF", 3) == 0)
        qhi_open_netcdf(&file, image, size);
    else
        qhi_open_hdf5(&file, image, size);
    if (count == 2)
        qhi_write_listing(&file);
    else
        qhi_write_table(&file, arguments[2], arguments + 3, (size_t)count - 3);
    qhi_finish("ok", "");
}
