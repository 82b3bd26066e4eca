/* Reads an evolved observable off in the probe of every circuit. In a product probe a word is worth +1, -1 or
   0, which bit masks settle for 64 circuits at once. Imperfect pulses let more words count. Observables are
   numbered site by site. */
#ifndef QHI_CHIP_READING_H
#define QHI_CHIP_READING_H

#include "chip/problem.h"

/* The workspace of one thread. */
typedef struct {
    qhi_cone cone;
    uint32_t *row_of; /* each circuit, among those that read the observable */
    float *row;       /* of one word, and after that a candidate's slope in each circuit */
    qhi_cone_sizes sizes;
} qhi_reader;

qhi_chip_term qhi_observable_of(const qhi_chip_problem *problem, size_t index);

/* Numbers the active circuits that read the observable, and returns how many there are. */
size_t qhi_number_readers(const qhi_chip_problem *problem, size_t index, uint32_t *row_of);

/* Whether an active circuit reads the observable, if only through the errors of its pulses. */
bool qhi_is_read(const qhi_chip_problem *problem, size_t index);

/* Adds to the ideal rows of the circuits from `first` to before `end`, which share the cone's time. */
void qhi_add_values(const qhi_chip_problem *problem, size_t index, const qhi_cone *cone, size_t first,
                    size_t end);

/* The cone's columns, then the preparation and the pulses of its qubits and the offset, where those are
   wanted. Returns their number. `parameters` may be NULL. */
size_t qhi_slope_parameters(const qhi_cone *cone, uint32_t *parameters);

/* Adds to the slopes of those circuits, by those parameters. */
void qhi_read_slopes(const qhi_chip_problem *problem, size_t index, qhi_reader *own, size_t first, size_t end,
                     const qhi_slopes *slopes);

#endif
