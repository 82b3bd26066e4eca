/* A call on a stack of its own, which can pause at any depth and be resumed or dropped. It is how a long
   routine answers its host without being written as a state machine. */
#ifndef QHI_BASE_FIBER_H
#define QHI_BASE_FIBER_H

#include "base/context.h"

size_t qhi_fiber_size(void);

/* Readies `run` in that many bytes, which must not move. False if the system has no fibers, or no room. */
bool qhi_fiber_open(qhi_fiber *fiber, void (*run)(void *), void *argument);

/* It is due to pause at the first yield point after this time. */
void qhi_fiber_start_slice(qhi_fiber *fiber, double seconds);

/* Runs it until it pauses. Returns whether it has ended. */
bool qhi_fiber_resume(qhi_fiber *fiber);

/* From inside. */
void qhi_fiber_pause(qhi_fiber *fiber);

/* Whether or not it has ended. It may be closed twice. */
void qhi_fiber_close(qhi_fiber *fiber);

/* Whether the context is at work in a fiber. */
static inline bool qhi_may_pause(const qhi_context *context) {
    return context->fiber && *context->fiber;
}

/* Whether the context is at work in a fiber whose time is up. Any thread may ask. */
bool qhi_pause_is_due(const qhi_context *context);

/* Pauses if that is so. The call may never return, so the caller has no threads at work, and holds nothing
 * but the context's memory. */
void qhi_yield_point(const qhi_context *context);

#endif
