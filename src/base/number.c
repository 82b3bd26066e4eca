#include "base/number.h"

#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

enum { MAX_DIGITS = 100, MAX_EXPONENT = 100000 };

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

static size_t parse_exponent(const char *text, size_t length, long *exponent) {
    if (length < 2 || (text[0] != 'e' && text[0] != 'E'))
        return 0;
    size_t first = text[1] == '-' || text[1] == '+' ? 2 : 1, at = first;
    long size = 0;
    for (; at < length && is_digit(text[at]); at++)
        if (size < MAX_EXPONENT)
            size = 10 * size + (text[at] - '0');
    *exponent += text[1] == '-' ? -size : size;
    return at > first ? at : 0;
}

/* Writes e and the exponent, which snprintf would take longer over than strtod takes over the number. */
static void write_exponent(long exponent, char *text) {
    *text++ = 'e';
    *text++ = exponent < 0 ? '-' : '+';
    for (long place = 1000000, size = labs(exponent); place > 0; place /= 10)
        *text++ = (char)('0' + size / place % 10);
    *text = '\0';
}

/* strtod sees 1.25 as 125e-2, which no locale reads differently. */
size_t qhi_parse_number(const char *text, size_t length, double *value) {
    char plain[MAX_DIGITS + 24];
    size_t at = length > 0 && (text[0] == '-' || text[0] == '+') ? 1 : 0, digits = 0;
    long exponent = 0;
    for (bool fraction = false; at < length; at++) {
        if (text[at] == '.' && !fraction) {
            fraction = true;
            continue;
        }
        if (!is_digit(text[at]))
            break;
        if (digits == MAX_DIGITS)
            return 0;
        plain[digits++] = text[at];
        exponent -= fraction;
    }
    if (digits == 0)
        return 0;
    at += parse_exponent(text + at, length - at, &exponent);
    write_exponent(exponent, plain + digits);
    *value = text[0] == '-' ? -strtod(plain, NULL) : strtod(plain, NULL);
    return at;
}

static size_t format_digits(double value, int digits, char *text) {
    char local[QHI_NUMBER_SIZE];
    snprintf(local, sizeof local, "%.*g", digits, value);
    size_t length = 0;
    for (const char *c = local; *c; c++) {
        if (is_digit(*c) || *c == '-' || *c == '+' || (*c >= 'a' && *c <= 'z'))
            text[length++] = *c;
        else if (length > 0 && text[length - 1] != '.')
            text[length++] = '.';
    }
    text[length] = '\0';
    return length;
}

size_t qhi_format_number(double value, char text[QHI_NUMBER_SIZE]) {
    for (int digits = 15; digits < 17 && isfinite(value); digits++) {
        size_t length = format_digits(value, digits, text);
        double back = 0;
        if (qhi_parse_number(text, length, &back) == length && back == value)
            return length;
    }
    return format_digits(value, 17, text);
}
