/* Probe sets, measurements, plans and counts as userdata. */
#ifndef QHI_BINDING_EXPERIMENT_H
#define QHI_BINDING_EXPERIMENT_H

#include "binding/matrix.h"
#include "experiment/counts.h"

#define QHI_PROBES "qhi.probes"
#define QHI_MEASURE "qhi.measure"
#define QHI_PLAN "qhi.plan"
#define QHI_COUNTS "qhi.counts"

/* Each has one user value, a table of fields that Lua reads through __index and cannot change. Plans and
   counts keep their sets alive there. */
int qhi_index_fields(lua_State *L);

/* With such a userdata on top: gives it its class and fields, with the sets at these stack slots. */
void qhi_attach_sets(lua_State *L, const char *class_name, int probes, int measure);

/* Pushes the probes, then the measurement, of the plan or counts at `owner`. */
void qhi_push_sets_of(lua_State *L, int owner);

const qhi_probes *qhi_check_probes(lua_State *L, int argument);
const qhi_measure *qhi_check_measure(lua_State *L, int argument);
const qhi_plan *qhi_check_plan(lua_State *L, int argument);
qhi_counts *qhi_check_counts(lua_State *L, int argument);

/* Checks for counts and puts them in circuit order. */
const qhi_counts *qhi_check_sorted_counts(lua_State *L, int argument, qhi_context *context);

/* Push a built-in set. */
void qhi_push_probes(lua_State *L, qhi_probes probes);
void qhi_push_measure(lua_State *L, qhi_measure measure);

/* Push empty counts over the two sets on top of the stack, or over those of the plan or counts at `owner`.
   After filling them, call qhi_charge_collector(L, qhi_counts_bytes(counts)). */
qhi_counts *qhi_push_counts(lua_State *L);
qhi_counts *qhi_push_counts_like(lua_State *L, int owner);

/* A circuit as the table { probe =, setting =, time =, shots = }. */
void qhi_push_circuit(lua_State *L, const qhi_probes *probes, const qhi_measure *measure,
                      qhi_circuit circuit);

#endif
