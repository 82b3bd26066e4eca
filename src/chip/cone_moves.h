/* The part of the chip that a cone has reached: its own numbers for those qubits, and the moves on them. */
#ifndef QHI_CHIP_CONE_MOVES_H
#define QHI_CHIP_CONE_MOVES_H

#include "chip/cone.h"

/* The first gives places to a term's qubits, and the second lists the moves at a place. */
qhi_word qhi_cone_spell(qhi_cone *cone, const qhi_chip_term *term);
void qhi_cone_open(qhi_cone *cone, size_t place);

#endif
