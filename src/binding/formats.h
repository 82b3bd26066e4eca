/* What the bindings of the readers share. */
#ifndef QHI_BINDING_FORMATS_H
#define QHI_BINDING_FORMATS_H

#include "binding/experiment.h"
#include "formats/table.h"

/* A string, or qhi.Bytes. */
qhi_text qhi_check_text(lua_State *L, int argument);

/* Arguments 1 and 2 are the decoded text and its layout, as formats.d.lua describes it. Reads the rows into
   the sink and returns one result, the findings. They hold the fault if a row is bad. */
int qhi_read_table_into(lua_State *L, qhi_context *context, qhi_table_sink sink);

void qhi_open_table(lua_State *L);
void qhi_open_table_callbacks(lua_State *L);
void qhi_open_json(lua_State *L);

#endif
