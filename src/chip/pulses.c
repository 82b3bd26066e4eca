#include "chip/pulses.h"

#include <math.h>

static const double QUARTER_TURN = 1.57079632679489661923;

qhi_chip_pulses qhi_chip_pulses_of(const qhi_chip_model *model, const double *values, size_t qubit) {
    double past = QUARTER_TURN * values[qhi_effect_parameter(model, qubit, QHI_ANGLE)]; /* the equator */
    double phase = values[qhi_effect_parameter(model, qubit, QHI_PHASE)];
    qhi_chip_pulses pulses = {.are_perfect = past == 0 && phase == 0};
    pulses.probes[QHI_Z][0][QHI_Z].value = 1;
    pulses.probes[QHI_Z][1][QHI_Y] = (qhi_bloch_entry){sin(2 * past), 2 * QUARTER_TURN * cos(2 * past), 0};
    pulses.probes[QHI_Z][1][QHI_Z] = (qhi_bloch_entry){-cos(2 * past), 2 * QUARTER_TURN * sin(2 * past), 0};
    for (int minus = 0; minus < 2; minus++) {
        qhi_bloch_entry *x = pulses.probes[QHI_X][minus], *y = pulses.probes[QHI_Y][minus];
        double sign = 1 - 2 * minus, across = sign * cos(past), slope = -sign * QUARTER_TURN * sin(past);
        x[QHI_X] = (qhi_bloch_entry){across * cos(phase), slope * cos(phase), -across * sin(phase)};
        x[QHI_Y] = (qhi_bloch_entry){across * sin(phase), slope * sin(phase), across * cos(phase)};
        y[QHI_Y] = (qhi_bloch_entry){across, slope, 0};
        x[QHI_Z] = y[QHI_Z] = (qhi_bloch_entry){-sin(past), -QUARTER_TURN * cos(past), 0};
    }
    return pulses;
}
