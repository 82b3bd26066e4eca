/* The pulses that make the probes and the settings, with their errors. Each turns 1 + angle times as far as
   it should, and those about Y are off their axis by `phase`. A setting reads along the axis of its + probe.
 */
#ifndef QHI_CHIP_PULSES_H
#define QHI_CHIP_PULSES_H

#include "chip/model.h"

/* One entry of a Bloch vector, and its slopes. */
typedef struct {
    double value, by_angle, by_phase;
} qhi_bloch_entry;

typedef struct {
    qhi_bloch_entry probes[QHI_LETTERS][2][QHI_LETTERS]; /* by axis, whether it is minus, and letter */
    bool are_perfect;
} qhi_chip_pulses;

qhi_chip_pulses qhi_chip_pulses_of(const qhi_chip_model *model, const double *values, size_t qubit);

/* Whether a setting with imperfect pulses reads some of a letter. */
static inline bool qhi_may_read(unsigned setting, unsigned letter) {
    return setting == letter || (letter != QHI_X && (setting == QHI_X || setting == QHI_Y));
}

#endif
