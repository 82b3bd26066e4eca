/* A likelihood as a userdata, which Lua drives one short step at a time. */
#ifndef QHI_BINDING_LIKELIHOOD_H
#define QHI_BINDING_LIKELIHOOD_H

#include "binding/device.h"
#include "likelihood/adjoint.h"

#define QHI_LIKELIHOOD "qhi.likelihood"

typedef struct {
    union {
        qhi_likelihood likelihood;
        qhi_adjoint adjoint;
    };
    bool is_adjoint;
    qhi_context *context;
    const qhi_counts **counts; /* of each data set, or NULL, with the revision that it was made at */
    uint64_t *revisions;
    double *vector;        /* of the free parameters */
    double *lower, *upper; /* their bounds, and then those of the present search */
    qhi_goal goal;         /* of the last start, after which the vector holds its stiffness */
    qhi_solver *solver;    /* NULL until one starts */
} qhi_likelihood_object;

extern const luaL_Reg QHI_LIKELIHOOD_METHODS[];

/* Raises if it is closed, or its counts have changed. */
qhi_likelihood_object *qhi_check_likelihood(lua_State *L, int argument);

int qhi_solve_each_start(lua_State *L);

#endif
