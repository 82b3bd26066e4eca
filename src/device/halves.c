/* One chain of steps cannot be cut into parts, but its derivatives are independent of each other. So two
   devices each run it with half of the free parameters, and their columns are put side by side. */
#include "base/fiber.h"
#include "base/parallel.h"
#include "device/device.h"

#include <string.h>

enum { HALVES = 2 };

/* With fewer columns than this, the value that both carry would make the halves wider than the whole. */
enum { LEAST_COLUMNS = 12 };

/* Of the whole. Below the first a thread is not worth starting. Past the second, two threads could not pause
   within a twentieth of a second, so a job that must pause has one. */
static const double LEAST_COST = 2e7, MOST_UNPAUSED_COST = 5e8;

/* Of the predictions that are held: 32 MiB. */
static const double MOST_DOUBLES = 0x1p22;

typedef struct halves halves;

typedef struct {
    qhi_visitor base;
    qhi_device device;
    const halves *whole;
    size_t *columns; /* in the whole, of each of its own */
    double *rows;    /* as its own device gives them, circuit after circuit */
    qhi_context context;
    qhi_status status;
} half;

struct halves {
    qhi_engine base;
    qhi_device *device;
    size_t stride; /* the rows that a circuit has room for */
    half each[HALVES];
    bool has_threads;
    double last;
};

static void keep_rows(qhi_visitor *base, const qhi_predictions *found) {
    const half *self = (const half *)base;
    size_t width = self->device.width, doubles = found->outcomes * width;
    for (size_t k = 0; k < found->count; k++)
        memcpy(self->rows + found->indices[k] * self->whole->stride * width, found->rows + k * doubles,
               doubles * sizeof(double));
}

static qhi_status visit_half(qhi_context *context, halves *self, size_t index) {
    half *own = &self->each[index];
    return qhi_device_visit(context, &own->device, self->device->x, self->last, &own->base);
}

static void visit_in_thread(void *shared, size_t index, size_t worker) {
    (void)worker;
    halves *self = shared;
    self->each[index].status = visit_half(&self->each[index].context, self, index);
}

static void join_columns(const halves *self, uint32_t index) {
    const qhi_device *device = self->device;
    size_t outcomes = device->specification.channels;
    if (outcomes == 0)
        outcomes = qhi_circuit_outcomes(device->experiment, device->experiment->circuits[index].setting);
    double *rows = memset(device->workspaces->queue.rows, 0, outcomes * device->width * sizeof *rows);
    for (const half *own = self->each; own < self->each + HALVES; own++)
        for (size_t m = 0; m < outcomes; m++)
            for (size_t column = 0; column <= own->device.columns; column++)
                rows[m * device->width + own->columns[column]] =
                    own->rows[(index * self->stride + m) * own->device.width + column];
    device->visitor->circuits(device->visitor, &(qhi_predictions){0, 0, 1, outcomes, &index, rows});
}

static qhi_status walk(qhi_context *context, qhi_engine *base, double last) {
    halves *self = (halves *)base;
    qhi_device *device = self->device;
    double cost = device->specification.cost;
    self->last = last;
    if (self->has_threads && qhi_workers(context, cost) > 1 &&
        (cost <= MOST_UNPAUSED_COST || !qhi_may_pause(context))) {
        qhi_parallel(context, HALVES, HALVES, visit_in_thread, self);
        for (const half *own = self->each; own < self->each + HALVES; own++)
            if (own->status != QHI_OK)
                return QHI_FAIL(context, own->status, "%s", own->context.message);
    } else {
        for (size_t index = 0; index < HALVES; index++)
            QHI_TRY(visit_half(context, self, index));
    }
    device->work = self->each[0].device.work + self->each[1].device.work;
    for (uint32_t index = 0; index < device->experiment->length; index++)
        if (qhi_is_wanted(&device->experiment->circuits[index], last)) {
            join_columns(self, index);
            qhi_yield_point(context);
        }
    if (device->visitor->end_part)
        device->visitor->end_part(device->visitor, 0, 0);
    return QHI_OK;
}

/* Each has half of the engine's columns, and half of the readout's. */
static size_t half_of(const qhi_device *device, size_t column) {
    if (column <= device->engine_columns)
        return column > device->engine_columns / 2;
    return column - device->engine_columns > (device->columns - device->engine_columns) / 2;
}

static qhi_status new_half(qhi_context *context, halves *self, size_t index) {
    const qhi_device *device = self->device;
    qhi_specification model = device->specification;
    qhi_parameter_table table = device->table;
    half *own = &self->each[index];
    bool *is_free;
    QHI_NEW_ZEROS(context, is_free, table.size + 1);
    QHI_NEW(context, model.mixtures, model.mixture_count);
    for (size_t k = 0; k < model.mixture_count; k++)
        model.mixtures[k] = device->specification.mixtures[k];
    for (size_t k = 1; k <= table.size; k++)
        is_free[k] =
            device->parameters[k].column > 0 && half_of(device, device->parameters[k].column) == index;
    table.is_free = is_free;
    model.cost = 0; /* so that it starts no threads of its own */
    *own = (half){
        .base = {keep_rows, NULL, false}, .whole = self, .context = {.threads = 1, .avx2 = device->avx2}};
    QHI_TRY(qhi_device_new(context, device->experiment, &model, table, &own->device));
    QHI_NEW_ZEROS(context, own->columns, own->device.columns + 1);
    QHI_NEW(context, own->rows, device->experiment->length * self->stride * own->device.width);
    for (size_t k = 1; k <= table.size; k++)
        if (is_free[k])
            own->columns[own->device.parameters[k].column] = device->parameters[k].column;
    return QHI_OK;
}

static size_t rows_of_a_circuit(const qhi_device *device) {
    return qhi_max(device->specification.channels, device->experiment->most_outcomes);
}

/* Whether one chain has three quarters of the circuits. */
static bool is_one_chain(const qhi_experiment *experiment) {
    size_t longest = 0, length = 0;
    for (const qhi_stop *stop = experiment->stops; stop < experiment->stops + experiment->stop_count;) {
        const qhi_stop *next = stop->is_chained ? &experiment->stops[stop->end] : stop + 1;
        length = (stop->continues ? length : 0) + next->first - stop->first;
        longest = qhi_max(longest, length);
        stop = next;
    }
    return 4 * longest >= 3 * experiment->length;
}

bool qhi_takes_halves(const qhi_device *device) {
    double doubles = (double)device->experiment->length * (double)(rows_of_a_circuit(device) * device->width);
    return device->engine_columns >= LEAST_COLUMNS && device->specification.cost >= LEAST_COST &&
           doubles <= MOST_DOUBLES && is_one_chain(device->experiment);
}

qhi_status qhi_halves_engine(qhi_context *context, qhi_device *device) {
    halves *self;
    QHI_NEW(context, self, 1);
    *self = (halves){.base = {walk}, .device = device, .stride = rows_of_a_circuit(device)};
    self->has_threads = qhi_workers(context, device->specification.cost) > 1;
    for (size_t index = 0; index < HALVES; index++)
        QHI_TRY(new_half(context, self, index));
    device->parts = device->workers = 1;
    device->state_size = self->each->device.state_size;
    device->engine = &self->base;
    return QHI_OK;
}
