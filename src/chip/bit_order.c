#include "chip/bit_order.h"

#include <math.h>

double qhi_chip_probe_agreement(const qhi_chip_problem *problem, bool reversed) {
    size_t qubits = problem->model.qubits;
    double sum = 0, squares = 0;
    for (size_t c = 0; c < problem->circuit_count && problem->times[c] == problem->times[0]; c++)
        for (size_t q = 0; q < qubits; q++) {
            qhi_chip_role role = problem->circuits[c]->roles[q];
            if (role.setting != role.axis || 2 * q + 1 == qubits)
                continue;
            double seen = qhi_row_at(problem, reversed ? qubits - 1 - q : q, c)->seen;
            sum += role.minus ? -seen : seen;
            squares += seen * seen;
        }
    return squares > 0 ? sum / sqrt(squares) : 0;
}
