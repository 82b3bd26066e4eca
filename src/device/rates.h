/* A stepper's matrices: from the formulas of a Hamiltonian and the device's backgrounds to the elements of G.
 */
#ifndef QHI_DEVICE_RATES_H
#define QHI_DEVICE_RATES_H

#include "device/stepper.h"

static inline const qhi_hamiltonian *qhi_hamiltonian_of(const qhi_stepper *stepper, size_t index) {
    return &stepper->device->experiment->program->hamiltonians[index];
}

/* Once the stepper has its device, generator and width. */
qhi_status qhi_rates_new(qhi_context *context, qhi_stepper *stepper);

/* At the stepper's values. It forgets the Hamiltonians that were loaded. */
void qhi_load_backgrounds(qhi_stepper *stepper);

/* Writes a row for each operator. With `again`, the last call was for the same Hamiltonian. */
void qhi_evaluate_coefficients(qhi_stepper *stepper, uint32_t index, double time, bool again, double *rows);

/* From the stepper's coefficients as they stand. */
const qhi_rates *qhi_set_rates(qhi_stepper *stepper, size_t form);

/* A constant Hamiltonian stays loaded until its form is needed for another. */
const qhi_rates *qhi_rates_at(qhi_stepper *stepper, uint32_t index, double time);

#endif
