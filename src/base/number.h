/* Numbers to and from text, with a decimal point whatever the locale. */
#ifndef QHI_BASE_NUMBER_H
#define QHI_BASE_NUMBER_H

#include <stddef.h>

enum { QHI_NUMBER_SIZE = 40 };

/* Reads [sign] digits [. digits] [e [sign] digits], correctly rounded, from the start of the text.
   Returns the bytes read, or 0 if no number of at most 100 digits stands there. 1e999 reads as infinity. */
size_t qhi_parse_number(const char *text, size_t length, double *value);

/* The shortest of 15, 16 and 17 digits that reads back exactly. Returns its length. */
size_t qhi_format_number(double value, char text[QHI_NUMBER_SIZE]);

#endif
