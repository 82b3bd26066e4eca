/* Evolution of state vectors by a Chebyshev series (Tal-Ezer and Kosloff, 1984), with no d x d matrix:
   exp(-iHt) = sum of c_k T_k(H / bound), c_k = (2 - [k = 0]) (-i)^k J_k(bound t).
   The recurrence T_(k+1) = 2 (H / bound) T_k - T_(k-1) runs backward as well, so the adjoint stores nothing.
 */
#include "base/parallel.h"
#include "evolution/radius.h"

#include <string.h>

enum { MAX_ANGLE = 10000, MAX_ORDER = MAX_ANGLE + 400, MOST_SCRATCH_AMPLITUDES = 1 << 22 };

/* Tangents that share one recurrence of the ket itself, as far as this many amplitudes allow. */
enum { MOST_SHARING = 8, SHARING_AMPLITUDES = 1 << 19 };

/* Threads are joined after about this many amplitudes times pieces each: a few hundredths of a second. */
enum { STRETCH = 1 << 25 };

/* Below this many radians a tighter bound would save less than it costs. */
static const double WORTH_TIGHTENING = 2;

static const double FULL_ACCURACY = 1e-14;

typedef struct {
    qhi_evolution base;
    bool avx2;
    qhi_word_sum sum;
    double *parameters;
    double size, radius,
        bound; /* the sum of the terms' sizes; the levels' reach, or 0 if unknown; the one in use */
    size_t order;
    double *bessel;
    size_t workers, sharing;
    qhi_complex_lanes
        *scratch; /* three kets for each worker, and two for each tangent that it shares them with */
    qhi_coefficients *by_rows; /* for each worker */
    qhi_complex_lanes *tails;  /* for each four kets, the last two T_k of `forward` */
    double *gradient, *partial;
    qhi_matrix in, out;
} pauli;

static size_t simd_batches(size_t kets) {
    return (kets + QHI_LANES - 1) / QHI_LANES;
}

static void gather(qhi_matrix kets, size_t simd_batch, qhi_complex_lanes *lanes) {
    for (size_t i = 0; i < kets.rows; i++)
        for (size_t lane = 0, col = QHI_LANES * simd_batch; lane < QHI_LANES; lane++, col++) {
            qhi_complex entry = col < kets.cols ? kets.data[i + kets.rows * col] : 0;
            lanes[i].re[lane] = creal(entry);
            lanes[i].im[lane] = cimag(entry);
        }
}

static void scatter(const qhi_complex_lanes *lanes, size_t d, size_t simd_batch, qhi_matrix kets,
                    size_t first_row) {
    for (size_t i = 0; i < d; i++)
        for (size_t lane = 0, col = QHI_LANES * simd_batch; lane < QHI_LANES && col < kets.cols;
             lane++, col++)
            kets.data[first_row + i + kets.rows * col] = qhi_cartesian(lanes[i].re[lane], lanes[i].im[lane]);
}

/* Miller's downward recurrence, scaled so that J_0 + 2 J_2 + 2 J_4 + ... = 1. */
static size_t bessel_series(double angle, double accuracy, double *j) {
    size_t top = (size_t)(angle + 14 * cbrt(angle)) + 16, order = top;
    j[top + 1] = 0;
    j[top] = 1e-280;
    double sum = 0;
    for (size_t k = top; k > 0; k--) {
        j[k - 1] = 2 * (double)k / angle * j[k] - j[k + 1];
        sum += k % 2 ? (k == 1 ? 1 : 2) * j[k - 1] : 0;
    }
    for (size_t k = 0; k <= top; k++)
        j[k] /= sum;
    while (order > 1 && fabs(j[order]) < accuracy * fmin(1, angle))
        order--;
    return order;
}

static qhi_complex coefficient(const pauli *self, size_t k) {
    double size = (k == 0 ? 1 : 2) * (k % 4 == 1 || k % 4 == 2 ? -1 : 1) * self->bessel[k];
    return k % 2 ? qhi_cartesian(0, size) : size;
}

/* Takes T_(k-1) to T_(k+1), given T_k; or, the same step, T_(k+1) to T_(k-1). At k = 0 the first is zero. */
static void recur(const pauli *self, size_t k, const qhi_complex_lanes *current, qhi_complex_lanes *other) {
    qhi_apply_words(self->avx2, &self->sum, (k == 0 ? 1 : 2) / self->bound, current, other);
}

static size_t scratch_size(const pauli *self) {
    return (3 + 2 * self->sharing) * self->sum.dimension;
}

/* Each task takes steps 0 to the order in turn, and keeps its state in the scratch memory of a slot. */
typedef void stepper(const pauli *self, size_t task, size_t slot, size_t step);

typedef struct {
    const pauli *self;
    stepper *take;
    size_t first_task, first_step, end_step;
} stretch;

static void take_steps(void *shared, size_t task, size_t worker) {
    const stretch *job = shared;
    bool is_whole = job->first_step == 0 && job->end_step > job->self->order;
    for (size_t step = job->first_step; step < job->end_step; step++)
        job->take(job->self, job->first_task + task, is_whole ? worker : task, step);
}

/* `products` is how often a step applies H. */
static void run_tasks(const qhi_context *context, const pauli *self, size_t tasks, size_t products,
                      stepper *take) {
    size_t steps = 1 + STRETCH / (products * self->sum.dimension * (self->sum.piece_count + 2));
    size_t wave = self->workers * qhi_max(1, steps / (self->order + 1));
    for (stretch job = {self, take, 0, 0, 0}; job.first_task < tasks; job.first_task += wave)
        for (job.first_step = 0; job.first_step <= self->order; job.first_step = job.end_step) {
            job.end_step = qhi_min(self->order + 1, job.first_step + steps);
            qhi_parallel(context, self->workers, qhi_min(wave, tasks - job.first_task), take_steps, &job);
        }
}

static qhi_status set(qhi_context *context, qhi_evolution *base, const double *parameters) {
    (void)context;
    pauli *self = (pauli *)base;
    size_t bytes = base->terms.parameters * sizeof(double);
    memset(self->gradient, 0, bytes);
    if (self->size > 0 && memcmp(self->parameters, parameters, bytes) == 0)
        return QHI_OK;
    memcpy(self->parameters, parameters, bytes);
    self->size = qhi_word_sum_set(&self->sum, self->parameters);
    self->radius = 0;
    return QHI_OK;
}

static void step_forward(const pauli *self, size_t simd_batch, size_t slot, size_t k) {
    size_t d = self->sum.dimension;
    qhi_complex_lanes *t = self->tails + 2 * d * simd_batch,
                      *total = self->scratch + scratch_size(self) * slot;
    if (k == 0) {
        gather(self->in, simd_batch, t);
        memset(t + d, 0, d * sizeof *t);
        memset(total, 0, d * sizeof *t);
    }
    qhi_add_kets(self->avx2, d, coefficient(self, k), t + k % 2 * d, total);
    if (k < self->order)
        recur(self, k, t + k % 2 * d, t + (k + 1) % 2 * d);
    else
        scatter(total, d, simd_batch, self->out, 0);
}

static qhi_status forward(qhi_context *context, qhi_evolution *base, double time, qhi_matrix in,
                          qhi_matrix out) {
    pauli *self = (pauli *)base;
    if (!(self->size * time <= MAX_ANGLE))
        return QHI_FAIL(
            context, QHI_TOO_LARGE,
            "on state vectors, the sum of the terms' sizes times the time is limited to %d radians",
            MAX_ANGLE);
    bool tightens = self->size * time > WORTH_TIGHTENING;
    if (tightens && self->radius == 0)
        self->radius = qhi_level_radius(self->avx2, &self->sum, self->size, self->scratch);
    self->bound = fmax(tightens ? self->radius : self->size, time > 0 ? 1e-3 / time : 1);
    self->bessel[0] = 1;
    self->order =
        time > 0 ? bessel_series(self->bound * time, fmax(base->accuracy, FULL_ACCURACY), self->bessel) : 0;
    self->in = in;
    self->out = out;
    run_tasks(context, self, simd_batches(in.cols), 1, step_forward);
    return QHI_OK;
}

/* Clenshaw's b_k = conj(c_k) cotangent + 2 (H / bound) b_(k+1) - b_(k+2) meets each T_(k-1) on the way down.
 */
static void step_backward(const pauli *self, size_t simd_batch, size_t slot, size_t step) {
    size_t d = self->sum.dimension, count = self->base.terms.parameters, k = self->order - step;
    size_t own = k % 2 * d, other = d - own;
    qhi_complex_lanes *t = self->tails + 2 * d * simd_batch, *b = self->scratch + scratch_size(self) * slot,
                      *cotangent = b + 2 * d;
    qhi_coefficients *by_rows = self->by_rows + self->sum.row_count * slot;
    if (step == 0) {
        gather(self->out, simd_batch, cotangent);
        memset(b, 0, 2 * d * sizeof *b);
        memset(by_rows, 0, self->sum.row_count * sizeof *by_rows);
    }
    if (k == 0) {
        qhi_word_sum_gradient(
            &self->sum, by_rows,
            memset(self->partial + (count + 1) * simd_batch, 0, (count + 1) * sizeof(double)));
        return;
    }
    if (step > 0) {
        recur(self, k, b + other, b + own);
        recur(self, k, t + own, t + other);
    }
    qhi_add_kets(self->avx2, d, conj(coefficient(self, k)), cotangent, b + own);
    qhi_word_overlaps(self->avx2, &self->sum, b + own, t + other, (k == 1 ? 2 : 4) / self->bound, by_rows);
}

static qhi_status backward(qhi_context *context, qhi_evolution *base, qhi_matrix in, qhi_matrix cotangents) {
    pauli *self = (pauli *)base;
    size_t count = base->terms.parameters;
    self->out = cotangents;
    run_tasks(context, self, simd_batches(in.cols), 4, step_backward);
    for (size_t k = 0; k < (count + 1) * simd_batches(in.cols); k++)
        self->gradient[k % (count + 1)] += self->partial[k];
    return QHI_OK;
}

static qhi_status gradient(qhi_context *context, qhi_evolution *base, double *result) {
    (void)context;
    memcpy(result, ((pauli *)base)->gradient, base->terms.parameters * sizeof(double));
    return QHI_OK;
}

static qhi_status reserve_tangents(qhi_context *context, qhi_evolution *base) {
    pauli *self = (pauli *)base;
    if (self->sharing > 0)
        return QHI_OK;
    size_t sharing =
        qhi_min(qhi_min(MOST_SHARING, base->terms.parameters), SHARING_AMPLITUDES / self->sum.dimension);
    qhi_complex_lanes *scratch;
    QHI_NEW(context, scratch, (3 + 2 * qhi_max(1, sharing)) * self->sum.dimension * self->workers);
    self->sharing = qhi_max(1, sharing);
    self->scratch = scratch;
    return QHI_OK;
}

/* The same recurrence of Clenshaw's on the ket itself ends in U ket, so its derivative ends in the tangent.
 */
static void step_tangents(const pauli *self, size_t task, size_t slot, size_t step) {
    size_t d = self->sum.dimension, k = self->order - step, own = k % 2 * d, other = d - own;
    size_t simd_batch = task % simd_batches(self->in.cols),
           first = task / simd_batches(self->in.cols) * self->sharing;
    size_t count = qhi_min(self->sharing, self->base.terms.parameters - first);
    qhi_complex_lanes *ket = self->scratch + scratch_size(self) * slot, *b = ket + d;
    if (step == 0) {
        gather(self->in, simd_batch, ket);
        memset(b, 0, 2 * (1 + count) * d * sizeof *b);
    }
    for (size_t p = 0; p < count; p++) {
        qhi_complex_lanes *slope = b + 2 * (1 + p) * d;
        if (step > 1)
            recur(self, k, slope + other, slope + own);
        if (step > 0)
            qhi_apply_parameter(self->avx2, &self->sum, first + p, (k == 0 ? 1 : 2) / self->bound, b + other,
                                slope + own);
        if (k == 0)
            scatter(slope, d, simd_batch, self->out, d * (first + p));
    }
    if (step > 0 && k > 0)
        recur(self, k, b + other, b + own);
    qhi_add_kets(self->avx2, d, coefficient(self, k), ket, b + own);
}

static qhi_status tangents(qhi_context *context, qhi_evolution *base, qhi_matrix in, qhi_matrix out) {
    pauli *self = (pauli *)base;
    self->in = in;
    self->out = out;
    run_tasks(context, self,
              simd_batches(in.cols) * ((base->terms.parameters + self->sharing - 1) / self->sharing),
              self->sharing + 1, step_tangents);
    return QHI_OK;
}

qhi_status qhi_pauli_evolution(qhi_context *context, qhi_term_list terms, size_t kets,
                               qhi_evolution **evolution) {
    size_t d = terms.dimension;
    pauli *self;
    QHI_NEW_ZEROS(context, self, 1);
    self->base = (qhi_evolution){.terms = terms,
                                 .branches = 1,
                                 .set = set,
                                 .forward = forward,
                                 .backward = backward,
                                 .gradient = gradient,
                                 .reserve_tangents = reserve_tangents,
                                 .tangents = tangents,
                                 .precondition = qhi_precondition_terms};
    self->avx2 = context->avx2;
    self->workers = qhi_min(qhi_workers(context, 10 * (double)(d * kets) * (double)terms.length),
                            MOST_SCRATCH_AMPLITUDES / d);
    QHI_TRY(qhi_word_sum_new(context, terms, &self->sum));
    QHI_NEW_ZEROS(context, self->parameters, (terms.parameters + 1) * (2 + simd_batches(kets)));
    self->parameters[terms.parameters] = 1; /* of the known part */
    self->gradient = self->parameters + terms.parameters + 1;
    self->partial = self->gradient + terms.parameters + 1;
    QHI_NEW(context, self->bessel, MAX_ORDER);
    QHI_NEW(context, self->scratch, scratch_size(self) * self->workers);
    QHI_NEW(context, self->by_rows, self->sum.row_count * self->workers);
    QHI_NEW(context, self->tails, 2 * d * simd_batches(kets));
    *evolution = &self->base;
    return QHI_OK;
}
