/* The circuits that a worker has measured wait in a queue, and go through the readout to the visitor
   together. For a small system that costs a fraction of taking each alone. */
#ifndef QHI_DEVICE_READOUT_H
#define QHI_DEVICE_READOUT_H

#include "device/device.h"

/* Circuits of one setting, whose indices lie `stride` apart in a list. */
typedef struct {
    const uint32_t *indices;
    size_t count, stride;
} qhi_circuit_list;

/* The doubles of a circuit's ideal probabilities, with their derivatives. */
static inline size_t qhi_circuit_doubles(const qhi_device *device) {
    return device->experiment->outcomes * device->width;
}

qhi_status qhi_queue_new(qhi_context *context, const qhi_device *device, qhi_queue *queue);

/* Queues the first of the circuits, and as many more as there is room for, and leaves their number in
   `count`. Returns zeros for each in turn, to which the engine adds its ideal probabilities before it queues
   others. */
double *qhi_queue_circuits(const qhi_device *device, size_t part, size_t worker, qhi_circuit_list *circuits);

/* In the same order, so that the sums over them are rounded alike. */
void qhi_queue_again(const qhi_device *device, size_t part, size_t worker, const qhi_record *record);

/* Reads the circuits that still wait, and tells the visitor that the part has ended. */
void qhi_end_part(const qhi_device *device, size_t part, size_t worker);

#endif
