/* Probe sets, measurements, plans and counts as userdata. */
#ifndef QHI_BINDING_EXPERIMENT_H
#define QHI_BINDING_EXPERIMENT_H

#include "binding/call.h"
#include "experiment/counts.h"

#define QHI_PROBES "qhi.probes"
#define QHI_MEASURE "qhi.measure"
#define QHI_PLAN "qhi.plan"
#define QHI_COUNTS "qhi.counts"

/* Plans and counts keep their sets alive as these user values. */
enum { QHI_PROBES_VALUE = 1, QHI_MEASURE_VALUE = 2 };

const qhi_probes *qhi_check_probes(lua_State *L, int argument);
const qhi_measure *qhi_check_measure(lua_State *L, int argument);
const qhi_plan *qhi_check_plan(lua_State *L, int argument);
qhi_counts *qhi_check_counts(lua_State *L, int argument);

/* Checks for counts and puts them in circuit order. */
const qhi_counts *qhi_check_sorted_counts(lua_State *L, int argument);

/* Push a built-in set. */
void qhi_push_probes(lua_State *L, qhi_probes probes);
void qhi_push_measure(lua_State *L, qhi_measure measure);

/* Push empty counts over the sets at these stack slots, or over those of the plan or counts at `owner`.
   After filling them, call qhi_charge_collector(L, qhi_counts_bytes(counts)). */
qhi_counts *qhi_push_counts(lua_State *L, int probes, int measure);
qhi_counts *qhi_push_counts_like(lua_State *L, int owner);

/* A circuit as the table { probe =, setting =, time =, shots = }. */
void qhi_push_circuit(lua_State *L, const qhi_probes *probes, const qhi_measure *measure,
                      const qhi_circuit *circuit);

/* Reads the labels and time, 1 if absent, of such a table. */
qhi_status qhi_read_circuit(lua_State *L, int argument, qhi_context *context, const qhi_probes *probes,
                            const qhi_measure *measure, qhi_circuit *circuit);

void qhi_open_sets(lua_State *L);
void qhi_open_plan(lua_State *L);
void qhi_open_counts(lua_State *L);

#endif
