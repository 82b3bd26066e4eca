/* Finds the words and links of a light cone. */
#ifndef QHI_CHIP_CONE_GROWTH_H
#define QHI_CHIP_CONE_GROWTH_H

#include "chip/cone.h"

/* A workspace for one thread. Memory is touched only as far as it is used. */
qhi_status qhi_cone_new(qhi_context *context, const qhi_chip_model *model, bool with_slopes, qhi_cone *cone);

/* Finds the cone of the observable `word`. False if it is past the limits.
   Unless slopes are wanted, the coefficients are left at the request's time. */
bool qhi_cone_grow(qhi_cone *cone, const qhi_chip_term *word, const qhi_cone_request *request);

#endif
