/* Hamiltonians as Lua gives them to the simulator and the fit. */
#ifndef QHI_BINDING_TERMS_H
#define QHI_BINDING_TERMS_H

#include "binding/matrix.h"
#include "evolution/evolution.h"

size_t qhi_check_term(lua_State *L, int index, size_t dimension);

/* A sum of words is a list of terms' names, with `weights` unless they are all 1. Nil has none. The second
   reads the sum on top of the stack. */
size_t qhi_count_words(lua_State *L, int index);
void qhi_read_words(lua_State *L, size_t dimension, size_t parameter, qhi_named_term *named);

/* Nil for every term, or a list with the sum of each parameter, { { "ZI" }, { "XX", "YY" } }, and perhaps a
   sum that is `known`. */
qhi_term_list qhi_check_term_list(lua_State *L, int argument, qhi_context *context, size_t dimension);

/* A matrix for every term, or a list of numbers for named ones. */
void qhi_check_parameters(lua_State *L, int argument, qhi_context *context, const qhi_term_list *terms,
                          double *parameters);

#endif
