/* Hamiltonians as Lua gives them to the simulator and the fit. */
#ifndef QHI_BINDING_TERMS_H
#define QHI_BINDING_TERMS_H

#include "binding/matrix.h"
#include "evolution/evolution.h"

/* Nil for every term, or a list with the names of the terms of each parameter: { { "ZI" }, { "XX", "YY" } }.
 */
qhi_term_list qhi_check_term_list(lua_State *L, int argument, qhi_context *context, size_t dimension);

/* A matrix for every term, or a list of numbers for named ones. */
void qhi_check_parameters(lua_State *L, int argument, qhi_context *context, const qhi_term_list *terms,
                          double *parameters);

#endif
