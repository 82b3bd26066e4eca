/* Readers of the fields of the table on top of the stack, for the structures that the Lua layers hand down.
 */
#ifndef QHI_BINDING_FIELDS_H
#define QHI_BINDING_FIELDS_H

#include "binding/call.h"

/* It may be infinite. */
double qhi_number_field(lua_State *L, const char *name, double otherwise);

/* 0 if it is absent. */
size_t qhi_size_field(lua_State *L, const char *name, size_t most);

bool qhi_boolean_field(lua_State *L, const char *name);

/* NULL if it is absent. The table must keep it alive. */
void *qhi_object_field(lua_State *L, const char *name, const char *class_name);

/* Pushes the field, and returns its length, which is 0 if it is absent. */
size_t qhi_push_list_field(lua_State *L, const char *name);

/* Pushes the table at an index, from 0, of the list on top. */
void qhi_push_entry(lua_State *L, size_t index);

/* The whole number at an index, from 0, of the list at `list`. It is 0 if it is absent. */
size_t qhi_size_at(lua_State *L, int list, size_t index, size_t most);

/* Lists in scratch memory. Each must have at least `*length` entries, which becomes its own length. */
double *qhi_numbers_field(lua_State *L, qhi_context *context, const char *name, size_t *length);
size_t *qhi_sizes_field(lua_State *L, qhi_context *context, const char *name, size_t most, size_t *length);

/* Pushes a zeroed userdata whose memory lies in a lasting context, and which keeps the value at `kept` alive.
 */
void *qhi_push_owner(lua_State *L, size_t size, int kept, qhi_context **context);

#endif
