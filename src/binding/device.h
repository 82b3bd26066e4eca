/* What a likelihood is made of, as userdata. Their Lua forms are in likelihood.d.lua. */
#ifndef QHI_BINDING_DEVICE_H
#define QHI_BINDING_DEVICE_H

#include "binding/experiment.h"
#include "binding/fields.h"
#include "likelihood/likelihood.h"

#define QHI_OPERATOR "qhi.operator"
#define QHI_PROGRAM "qhi.program"
#define QHI_EXPERIMENT "qhi.experiment"
#define QHI_OBSERVATION "qhi.observation"
#define QHI_INFORMATION "qhi.information"

typedef struct {
    qhi_experiment experiment;
    qhi_context *context;
    const qhi_counts *counts; /* whose circuits it has, if any */
    uint64_t revision;
    qhi_probes probes;
    qhi_measure measure;
} qhi_experiment_object;

/* Reads the model specification on top of the stack, whose parameters go up to `most`. */
qhi_specification qhi_check_specification(lua_State *L, qhi_context *context,
                                          const qhi_experiment *experiment, size_t most);

/* The gradient, the widths of the ranges and the lower triangle of the information follow it in memory. */
typedef struct {
    size_t size, alike;
    double *gradient, *widths, *matrix;
} qhi_information_object;

qhi_information_object *qhi_push_information(lua_State *L, size_t size, const qhi_objective *objective);

/* Inverts it in scratch memory, holding the places that the table at `held` marks. */
const double *qhi_check_inverse(lua_State *L, qhi_context *context, int information, int held, size_t size);

/* An absent list sets nothing, and an absent entry is false. */
void qhi_read_flags(lua_State *L, int argument, size_t count, bool *flags);

#endif
