/* The Lua files inside libqhi.a. The build writes their table. */
#ifndef QHI_BINDING_HOST_H
#define QHI_BINDING_HOST_H

#include <stddef.h>

typedef struct {
    const char *name;
    const unsigned char *source;
    size_t length;
} qhi_embedded_module;

/* Ends with a NULL name. */
extern const qhi_embedded_module qhi_embedded_modules[];

#endif
