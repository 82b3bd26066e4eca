#include "device/stepper.h"

#include "base/fiber.h"
#include "device/lanes_kernel.h"
#include "device/rates.h"

#include <string.h>

/* All of a worker's propagators may have 256 MiB. */
static const double MOST_CACHED_DOUBLES = 0x1p25;

/* In radians for one step: by series, which take time, and by squaring, which loses digits. */
static const double MAX_SERIES_ANGLE = 1e5, MAX_ANGLE = 1e12;

/* The series of a constant step is summed to rounding. Those of slices only keep a whole row to this, which
   is far below what the slicing itself is held to. */
static const double ROUNDING = 1e-14, SLICED_ACCURACY = 1e-8;

/* Squaring from less than this would lose digits for little gain. */
static const double LEAST_SQUARED_ANGLE = 1;

/* An interval that has come back is expected this many times as often again. */
static const double OPTIMISM = 4;

/* Multiplications between two looks at the clock: some 30 microseconds. */
static const double WORK_PER_YIELD = 2e5;

qhi_status qhi_stepper_new(qhi_context *context, const qhi_device *device, const qhi_generator *generator,
                           size_t most_states, size_t worker, bool in_lanes, qhi_stepper *self) {
    size_t width = qhi_state_width(device, in_lanes), size = generator->size, matrix = size * size * width;
    *self = (qhi_stepper){.device = device,
                          .generator = generator,
                          .worker = worker,
                          .width = width,
                          .lanes = in_lanes ? QHI_LANES : 1,
                          .kernels = in_lanes ? &QHI_LANE_KERNELS : &QHI_PLAIN_KERNELS};
    size_t room = (size_t)(MOST_CACHED_DOUBLES / (double)matrix); /* three are scratch */
    self->cache_size = qhi_min(QHI_MOST_CACHED, room > 3 ? room - 3 : 0);
    size_t largest = size * width * qhi_max(most_states, self->cache_size > 0 ? size : 0);
    QHI_NEW(context, self->scratch, 2 * largest + (self->cache_size > 0 ? self->cache_size + 1 : 0) * matrix);
    self->powers = self->scratch + 2 * largest;
    for (size_t k = 0; k < self->cache_size; k++)
        self->cache[k].propagator = self->powers + (1 + k) * matrix;
    return qhi_rates_new(context, self);
}

void qhi_stepper_enter(qhi_stepper *self, size_t branch) {
    self->values = qhi_branch_values(self->device, branch);
    qhi_load_backgrounds(self);
    for (qhi_cached *cached = self->cache; cached < self->cache + self->cache_size; cached++)
        *cached = (qhi_cached){.propagator = cached->propagator};
}

static void count_work(qhi_stepper *self, double work) {
    self->work += work;
    if (self->context && self->work > self->next_yield) {
        self->next_yield = self->work + WORK_PER_YIELD;
        qhi_yield_point(self->context);
    }
}

static void sum_series(qhi_stepper *self, const qhi_rates *rates, double time, double negligible,
                       qhi_batch states) {
    double angle = rates->norm * time;
    if (self->state == QHI_STEPPED && angle > MAX_SERIES_ANGLE)
        self->state = QHI_TOO_MANY_TURNS;
    if (self->state != QHI_STEPPED)
        return;
    size_t steps = qhi_plan_series(&self->series, angle,
                                   rates->damping > 0 ? rates->damping / rates->norm : 0, negligible);
    double cost = (double)states.count * rates->cost;
    size_t orders_per_yield = (size_t)(WORK_PER_YIELD / cost) + 1;
    for (size_t step = 0; step < steps; step++)
        for (size_t high = self->series.order, low; high > 0; high = low) {
            low = high - qhi_min(high, orders_per_yield);
            self->kernels->sum_series(self->device->avx2, rates, &self->series, time / (double)steps, high,
                                      low, states, self->scratch);
            count_work(self, (double)(high - low) * cost);
        }
}

static double series_cost(const qhi_rates *rates, double angle) {
    return qhi_series_length(angle) * rates->cost;
}

/* The commutator-free Magnus rule of order 4 (Blanes and Moan, 2006): two halves, each under a constant blend
   of H at Gauss's two nodes. */
static void take_slice(qhi_stepper *self, uint32_t index, double from, double length, qhi_batch states) {
    const qhi_hamiltonian *hamiltonian = qhi_hamiltonian_of(self, index);
    const double node = 0.28867513459481287, near = 0.5 + 2 * node, far = 0.5 - 2 * node;
    double halves =
               2 * (double)self->device->specification.slices * self->device->experiment->program->most_steps,
           negligible = SLICED_ACCURACY > ROUNDING * halves ? SLICED_ACCURACY / halves : ROUNDING;
    size_t doubles = hamiltonian->coefficients->output_count * states.width;
    double *at_nodes[] = {self->coefficients + doubles, self->coefficients + 2 * doubles};
    qhi_evaluate_coefficients(self, index, from + (0.5 - node) * length, true, at_nodes[0]);
    qhi_evaluate_coefficients(self, index, from + (0.5 + node) * length, true, at_nodes[1]);
    for (size_t half = 0; half < 2; half++) {
        for (size_t k = 0; k < doubles; k++)
            self->coefficients[k] = near * at_nodes[half][k] + far * at_nodes[!half][k];
        sum_series(self, qhi_set_rates(self, hamiltonian->form), length / 2, negligible, states);
    }
}

/* Slices end on one grid for all the steps of a Hamiltonian, so the result is continuous in the duration. */
static void take_slices(qhi_stepper *self, qhi_interval interval, qhi_batch states) {
    const qhi_hamiltonian *hamiltonian = qhi_hamiltonian_of(self, interval.hamiltonian);
    const qhi_formula *formula = hamiltonian->coefficients;
    double grid = fmax(hamiltonian->longest, interval.to / 4) / (double)self->device->specification.slices,
           *at_zero = self->at_ends, *at_end = at_zero + formula->length;
    qhi_evaluate_coefficients(self, interval.hamiltonian, 0, false, self->coefficients);
    if (formula->has_corners) {
        memcpy(at_zero, self->registers[0].values, formula->length * sizeof *at_zero);
        qhi_evaluate_coefficients(self, interval.hamiltonian, interval.to, true, self->coefficients);
        memcpy(at_end, self->registers[0].values, formula->length * sizeof *at_end);
    }
    for (double time = interval.from; time < interval.to && self->state == QHI_STEPPED;) {
        double next = (floor(time / grid + 1e-6) + 1) * grid;
        if (formula->has_corners)
            next = fmin(next, qhi_next_corner(formula, at_zero, at_end, interval.to, time));
        if (next > interval.to - 1e-6 * grid)
            next = interval.to;
        take_slice(self, interval.hamiltonian, time, next - time, states);
        time = next;
    }
}

static bool is_constant(const qhi_stepper *self, qhi_interval interval) {
    return interval.hamiltonian && !qhi_is_shaped(qhi_hamiltonian_of(self, interval.hamiltonian));
}

static void go_directly(qhi_stepper *self, qhi_interval interval, qhi_batch states) {
    const qhi_sequence *sequences = self->device->experiment->program->sequences;
    if (is_constant(self, interval))
        sum_series(self, qhi_rates_at(self, interval.hamiltonian, 0), interval.to - interval.from, ROUNDING,
                   states);
    else if (interval.hamiltonian)
        take_slices(self, interval, states);
    for (size_t k = 0; k < sequences[interval.body].depth; k++) {
        const qhi_sequence *step = &sequences[sequences[interval.body].path[k]];
        qhi_advance(self, step, 0, qhi_step_length(self, step), states);
        qhi_finish_step(self, step, states);
    }
}

static double product_cost(const qhi_stepper *self) {
    return 2 * (double)(self->generator->size * self->generator->size * self->width);
}

static void propagate(qhi_stepper *self, const double *propagator, qhi_batch states) {
    self->kernels->propagate(self->device->avx2, propagator, &states, 1, self->scratch);
    memcpy(states.rows, self->scratch, qhi_batch_doubles(states) * sizeof(double));
    count_work(self, (double)states.count * product_cost(self));
}

static qhi_batch as_batch(const qhi_stepper *self, double *propagator) {
    return (qhi_batch){self->generator->size, self->generator->size, self->width, propagator};
}

/* The angle is halved for as long as that saves more than a squaring costs. */
static int squarings_for(const qhi_stepper *self, const qhi_rates *rates, double angle) {
    int squarings = 0;
    while (angle > MAX_SERIES_ANGLE ||
           (angle > LEAST_SQUARED_ANGLE &&
            series_cost(rates, angle) - series_cost(rates, angle / 2) >= product_cost(self))) {
        angle /= 2;
        squarings++;
    }
    return squarings;
}

/* Squaring needs no Lindbladian to be diagonalisable. */
static void build(qhi_stepper *self, qhi_cached *cached) {
    qhi_batch basis = as_batch(self, cached->propagator);
    qhi_interval interval = cached->interval;
    int squarings = 0;
    memset(basis.rows, 0, qhi_batch_doubles(basis) * sizeof(double));
    for (size_t k = 0; k < basis.size; k++)
        for (size_t lane = 0; lane < self->lanes; lane++)
            basis.rows[k * (basis.size + 1) * basis.width + lane] = 1;
    if (is_constant(self, interval)) {
        const qhi_rates *rates = qhi_rates_at(self, interval.hamiltonian, 0);
        double angle = rates->norm * (interval.to - interval.from);
        if (self->state == QHI_STEPPED && angle > MAX_ANGLE)
            self->state = QHI_TOO_MANY_TURNS;
        squarings = self->state == QHI_STEPPED ? squarings_for(self, rates, angle) : 0;
        interval = (qhi_interval){interval.hamiltonian, 0, 0, ldexp(interval.to - interval.from, -squarings)};
    }
    go_directly(self, interval, basis);
    for (; squarings > 0; squarings--)
        propagate(self, basis.rows, basis);
    cached->is_built = true;
}

static bool is_worth_building(qhi_stepper *self, qhi_cached *cached, double uses) {
    double size = (double)self->generator->size, building = size * cached->cost;
    if (is_constant(self, cached->interval)) {
        const qhi_rates *rates = qhi_rates_at(self, cached->interval.hamiltonian, 0);
        double angle = rates->norm * (cached->interval.to - cached->interval.from);
        if (!(angle <= MAX_SERIES_ANGLE))
            return true;
        cached->cost = series_cost(rates, angle);
        if (uses + OPTIMISM * cached->uses <= 1)
            return false;
        int squarings = squarings_for(self, rates, angle);
        building = size * (series_cost(rates, ldexp(angle, -squarings)) + squarings * product_cost(self));
    }
    double direct = (uses + OPTIMISM * cached->uses) * cached->cost;
    double products = fmin(uses, size * log2(uses + 1)) + OPTIMISM * cached->uses;
    return building + products * product_cost(self) < direct;
}

static bool is_same(const qhi_stepper *self, qhi_interval a, qhi_interval b) {
    if (a.hamiltonian != b.hamiltonian || a.body != b.body)
        return false;
    double rounding = QHI_TIME_ROUNDING * fmax(a.to, b.to);
    return fabs(a.to - a.from - (b.to - b.from)) <= rounding && (a.from == b.from || is_constant(self, a));
}

/* The interval's place in the cache, which is taken from the one that was used longest ago. */
static qhi_cached *look_up(qhi_stepper *self, qhi_interval interval) {
    qhi_cached *oldest = NULL;
    for (qhi_cached *cached = self->cache; cached < self->cache + self->cache_size; cached++) {
        if (is_same(self, interval, cached->interval))
            return cached;
        if (!cached->is_busy && (!oldest || cached->last_use < oldest->last_use))
            oldest = cached;
    }
    if (oldest)
        *oldest = (qhi_cached){.interval = interval, .propagator = oldest->propagator};
    return oldest;
}

static void propagate_often(qhi_stepper *self, const double *propagator, uint64_t times, qhi_batch states) {
    qhi_batch power = as_batch(self, self->powers);
    for (; times > 1 && times * states.count > 2 * states.size; times /= 2) {
        if (times % 2)
            propagate(self, propagator, states);
        if (propagator != power.rows)
            propagator = memcpy(power.rows, propagator, qhi_batch_doubles(power) * sizeof(double));
        propagate(self, power.rows, power);
    }
    for (; times > 0; times--)
        propagate(self, propagator, states);
}

static void cross(qhi_stepper *self, qhi_interval interval, uint64_t times, qhi_batch states) {
    qhi_cached unkept = {0}, *cached = look_up(self, interval);
    cached = cached ? cached : &unkept;
    cached->last_use = ++self->clock;
    cached->is_busy = true;
    for (; times > 0 && !cached->is_built && self->state == QHI_STEPPED; times--) {
        if (cached->propagator && is_worth_building(self, cached, (double)times * (double)states.count)) {
            build(self, cached);
            break;
        }
        double before = self->work;
        go_directly(self, interval, states);
        cached->cost = (self->work - before) / (double)states.count;
        cached->uses += (double)states.count;
    }
    if (cached->is_built)
        propagate_often(self, cached->propagator, times, states);
    cached->is_busy = false;
}

bool qhi_advance_evenly(qhi_stepper *self, qhi_interval step, size_t times, qhi_batch states, double *each) {
    qhi_cached *cached = look_up(self, step);
    if (!cached)
        return false;
    cached->last_use = ++self->clock;
    if (!cached->is_built && is_worth_building(self, cached, (double)(times * states.count)))
        build(self, cached);
    if (!cached->is_built)
        return false;
    size_t doubles = qhi_batch_doubles(states);
    self->kernels->propagate(self->device->avx2, cached->propagator, &states, times, each);
    memcpy(states.rows, each + (times - 1) * doubles, doubles * sizeof *each);
    count_work(self, (double)(times * states.count) * product_cost(self));
    return true;
}

double qhi_step_length(qhi_stepper *self, const qhi_sequence *sequence) {
    if (sequence->body)
        return sequence->length;
    self->duration = qhi_find_time(self->device, self->worker, self->values.branch, sequence->duration);
    if (isfinite(self->duration.value))
        return self->duration.value;
    self->state = QHI_NOT_FINITE;
    return 0;
}

void qhi_advance(qhi_stepper *self, const qhi_sequence *sequence, double from, double to, qhi_batch states) {
    if (to > from && sequence->body)
        cross(self, (qhi_interval){.body = sequence->body}, (uint64_t)(to - from), states);
    else if (to > from)
        cross(self, (qhi_interval){sequence->hamiltonian, 0, from, to}, 1, states);
}

void qhi_finish_step(qhi_stepper *self, const qhi_sequence *sequence, qhi_batch states) {
    bool varies = false;
    for (size_t column = 1; sequence->hamiltonian && column < self->values.width; column++)
        varies |= self->duration.slopes[column] != 0;
    if (varies)
        self->kernels->add_time_slopes(self->device->avx2,
                                       qhi_rates_at(self, sequence->hamiltonian, self->duration.value),
                                       self->duration.slopes, states);
}

bool qhi_carry_step(qhi_stepper *self, const qhi_sequence *sequence, double *carried, qhi_batch states) {
    if (!is_constant(self, (qhi_interval){.hamiltonian = sequence->hamiltonian}))
        return false;
    const double *duration = self->duration.slopes;
    bool has_changed = false;
    for (size_t column = 1; column < self->values.width; column++)
        has_changed |= fabs(duration[column] - carried[column]) > ROUNDING * fabs(duration[column]);
    if (!has_changed)
        return true;
    for (size_t column = 0; column < self->values.width; column++)
        carried[column] = duration[column] - carried[column];
    self->kernels->add_time_slopes(self->device->avx2, qhi_rates_at(self, sequence->hamiltonian, 0), carried,
                                   states);
    memcpy(carried, duration, self->values.width * sizeof *carried);
    return true;
}

qhi_status qhi_stepping_status(qhi_context *context, const qhi_stepper *self) {
    if (self->state == QHI_NOT_FINITE)
        return QHI_FAIL(context, QHI_NOT_CONVERGED, "a term or a duration is not finite");
    if (self->state == QHI_TOO_MANY_TURNS)
        return QHI_FAIL(context, QHI_TOO_LARGE,
                        "H times the time of one step is past the limit of %.0e radians, or of %.0e for a "
                        "shaped step or a large system",
                        MAX_ANGLE, MAX_SERIES_ANGLE);
    return QHI_OK;
}
