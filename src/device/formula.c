#include "device/formula.h"

#include "linalg/matrix.h"

#include <string.h>

/* Of the step's length. A corner nearer than this to where a slice starts is that start. */
static const double CORNER_ROUNDING = 1e-9;

static size_t operands(const qhi_node *node) {
    return (size_t)(node->code >= QHI_EXP) + (node->code >= QHI_ADD);
}

static bool keeps_affine(const qhi_node *node, const qhi_node *left, const qhi_node *right) {
    switch (node->code) {
    case QHI_ADD:
    case QHI_SUBTRACT:
        return true;
    case QHI_MULTIPLY:
        return !(left->is_timed && right->is_timed);
    case QHI_DIVIDE:
        return !right->is_timed;
    default:
        return !node->is_timed;
    }
}

qhi_status qhi_tape_finish(qhi_context *context, qhi_tape *tape) {
    for (qhi_node *node = tape->nodes; node < tape->nodes + tape->length; node++) {
        node->varies = node->code == QHI_PARAMETER;
        node->is_timed = node->code == QHI_TIME;
        node->is_affine = true;
        if (operands(node) == 0)
            continue;
        node->right = operands(node) == 2 ? node->right : node->left;
        const qhi_node *left = &tape->nodes[node->left], *right = &tape->nodes[node->right];
        node->varies = left->varies || right->varies;
        node->is_timed = left->is_timed || right->is_timed;
        node->is_affine = left->is_affine && right->is_affine && keeps_affine(node, left, right);
    }
    QHI_NEW_ZEROS(context, tape->places, 3 * tape->length);
    tape->stack = tape->places + tape->length;
    tape->order = tape->stack + tape->length;
    return QHI_OK;
}

/* Appends to the tape's order, operands first, the nodes under `root` that are not yet marked. */
static size_t gather(const qhi_tape *tape, uint32_t root, size_t length) {
    size_t depth = 0;
    if (!tape->places[root])
        tape->stack[depth++] = root;
    while (depth > 0) {
        const qhi_node *node = &tape->nodes[tape->stack[depth - 1]];
        if (operands(node) > 0 && !(tape->places[node->left] && tape->places[node->right])) {
            tape->stack[depth++] = tape->places[node->left] ? node->right : node->left;
        } else {
            tape->order[length++] = tape->stack[--depth];
            tape->places[tape->stack[depth]] = 1;
        }
    }
    return length;
}

static bool has_corner(const qhi_formula *formula, const qhi_node *node) {
    bool is_piecewise = node->code == QHI_ABS || node->code == QHI_INTERPOLATE || node->code >= QHI_MIN;
    return is_piecewise && node->is_timed && formula->nodes[node->left].is_affine &&
           formula->nodes[node->right].is_affine;
}

static void append(const qhi_tape *tape, uint32_t id, qhi_formula *formula) {
    qhi_node *node = &formula->nodes[formula->length];
    *node = tape->nodes[id];
    if (operands(node) > 0) {
        node->left = tape->places[node->left];
        node->right = tape->places[node->right];
    }
    tape->places[id] = formula->length++;
    formula->has_corners |= has_corner(formula, node);
}

qhi_status qhi_formula_new(qhi_context *context, const qhi_tape *tape, size_t count, const uint32_t *outputs,
                           const qhi_formula **made) {
    size_t length = 0;
    for (size_t k = 0; k < count; k++)
        length = gather(tape, outputs[k], length);
    qhi_formula *formula =
        qhi_allocate_zeros(context, 1, sizeof *formula + length * sizeof(qhi_node) + count * sizeof *outputs);
    if (!formula)
        return QHI_NO_MEMORY;
    for (int timed = 0; timed < 2; timed++) {
        formula->first_timed = formula->length;
        for (size_t k = 0; k < length; k++)
            if (tape->nodes[tape->order[k]].is_timed == timed)
                append(tape, tape->order[k], formula);
    }
    uint32_t *places = (uint32_t *)(formula->nodes + length);
    for (size_t k = 0; k < count; k++)
        places[k] = tape->places[outputs[k]];
    for (size_t k = 0; k < length; k++)
        tape->places[tape->order[k]] = 0;
    formula->outputs = places;
    formula->root = count > 0 ? outputs[0] : 0;
    formula->output_count = (uint32_t)count;
    *made = formula;
    return QHI_OK;
}

/* How many of the polyline's points lie at or before x. */
static size_t points_up_to(const qhi_polyline *line, double x) {
    size_t low = 0, high = line->length;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (line->xs[middle] <= x)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* A value, with its derivatives by the two operands. */
typedef struct {
    double value, by_left, by_right;
} partials;

static partials interpolate(const qhi_polyline *line, double x) {
    size_t after = points_up_to(line, x);
    if (after == 0 || after == line->length)
        return (partials){line->ys[after - (after > 0)], 0, 0};
    double slope = (line->ys[after] - line->ys[after - 1]) / (line->xs[after] - line->xs[after - 1]);
    return (partials){line->ys[after - 1] + slope * (x - line->xs[after - 1]), slope, 0};
}

/* An infinite slope, as that of a root at 0, would spoil every other derivative too. */
static double tamed(double slope) {
    return isfinite(slope) ? slope : 0;
}

QHI_INLINE partials operate(const qhi_node *node, double a, double b) {
    double value;
    switch (node->code) {
    case QHI_ADD:
        return (partials){a + b, 1, 1};
    case QHI_SUBTRACT:
        return (partials){a - b, 1, -1};
    case QHI_MULTIPLY:
        return (partials){a * b, b, a};
    case QHI_DIVIDE:
        return (partials){a / b, 1 / b, -a / b / b};
    case QHI_POWER:
        value = b == 2 ? a * a : pow(a, b);
        return node->varies ? (partials){value, tamed(b * pow(a, b - 1)), tamed(value * log(a))}
                            : (partials){value, 0, 0};
    case QHI_MIN:
        return a <= b ? (partials){a, 1, 0} : (partials){b, 0, 1};
    case QHI_MAX:
        return a >= b ? (partials){a, 1, 0} : (partials){b, 0, 1};
    case QHI_EXP:
        value = exp(a);
        return (partials){value, value, 0};
    case QHI_LOG:
        return (partials){log(a), 1 / a, 0};
    case QHI_SQRT:
        return (partials){sqrt(a), tamed(0.5 / sqrt(a)), 0};
    case QHI_SIN:
        return (partials){sin(a), node->varies ? cos(a) : 0, 0};
    case QHI_COS:
        return (partials){cos(a), node->varies ? -sin(a) : 0, 0};
    case QHI_TANH:
        value = tanh(a);
        return (partials){value, 1 - value * value, 0};
    case QHI_ERF:
        return (partials){erf(a), node->varies ? 2 / sqrt(QHI_PI) * exp(-a * a) : 0, 0};
    case QHI_ABS:
        return (partials){fabs(a), a < 0 ? -1 : 1, 0};
    default:
        return interpolate(node->polyline, a);
    }
}

void qhi_tape_values(const qhi_tape *tape, const qhi_parameter *parameters, double *values) {
    for (size_t k = 0; k < tape->length; k++) {
        const qhi_node *node = &tape->nodes[k];
        if (operands(node) > 0)
            values[k] = operate(node, values[node->left], values[node->right]).value;
        else if (node->code == QHI_PARAMETER)
            values[k] = parameters[node->left].value;
        else
            values[k] = node->code == QHI_CONSTANT ? node->constant : 0;
    }
}

QHI_INLINE void clear_row(size_t width, double *row) {
    for (size_t at = 0; at < width; at += QHI_LANES)
        QHI_LANES_AT(row + at) = qhi_splat(0);
}

QHI_INLINE void apply_chain_rule(const qhi_formula *formula, const qhi_node *node, partials by, size_t width,
                                 const double *rows, double *row) {
    /* An operand that does not vary has no row, so the other stands in for it with no weight. */
    bool has_left = formula->nodes[node->left].varies, has_right = formula->nodes[node->right].varies;
    const double *left = rows + width * (has_left ? node->left : node->right),
                 *right = rows + width * (has_right ? node->right : node->left);
    double by_left = has_left ? by.by_left : 0, by_right = has_right ? by.by_right : 0;
    for (size_t at = 0; at < width; at += QHI_LANES)
        QHI_LANES_AT(row + at) = by_left * QHI_LANES_AT(left + at) + by_right * QHI_LANES_AT(right + at);
}

QHI_INLINE void evaluate(const qhi_formula *formula, const qhi_values *values, double time, bool again,
                         qhi_registers registers, double *outputs) {
    size_t width = values->width;
    for (size_t k = again ? formula->first_timed : 0; k < formula->length; k++) {
        const qhi_node *node = &formula->nodes[k];
        double *row = registers.rows + width * k;
        if (operands(node) > 0) {
            partials found = operate(node, registers.values[node->left], registers.values[node->right]);
            registers.values[k] = found.value;
            if (node->varies)
                apply_chain_rule(formula, node, found, width, registers.rows, row);
        } else if (node->code == QHI_PARAMETER) {
            qhi_draw draw = qhi_draw_parameter(values, node->left);
            registers.values[k] = draw.value;
            clear_row(width, row);
            qhi_add_slope(row, draw.columns[0], draw.slopes[0]);
            qhi_add_slope(row, draw.columns[1], draw.slopes[1]);
        } else {
            registers.values[k] = node->code == QHI_CONSTANT ? node->constant : time;
        }
    }
    for (size_t k = 0; k < formula->output_count; k++, outputs += width) {
        size_t place = formula->outputs[k];
        for (size_t at = 0; at < width; at += QHI_LANES)
            QHI_LANES_AT(outputs + at) = formula->nodes[place].varies
                                             ? QHI_LANES_AT(registers.rows + width * place + at)
                                             : qhi_splat(0);
        outputs[0] = registers.values[place];
    }
}

QHI_KERNEL(qhi_formula_evaluate, evaluate,
           (const qhi_formula *formula, const qhi_values *values, double time, bool again,
            qhi_registers registers, double *outputs),
           (formula, values, time, again, registers, outputs))

/* The next of a polyline's points that an argument meets as it moves from x, or x itself if there is none. */
static double next_point(const qhi_polyline *line, double x, bool rises) {
    size_t before = points_up_to(line, x);
    if (rises)
        return before < line->length ? line->xs[before] : x;
    return before > 0 ? line->xs[before - 1] : x;
}

double qhi_next_corner(const qhi_formula *formula, const double *at_zero, const double *at_end, double end,
                       double time) {
    double next = INFINITY, after = time + CORNER_ROUNDING * end;
    for (const qhi_node *node = formula->nodes + formula->first_timed;
         node < formula->nodes + formula->length; node++) {
        if (!has_corner(formula, node))
            continue;
        bool compares = operands(node) == 2;
        double start = at_zero[node->left] - (compares ? at_zero[node->right] : 0),
               rate = (at_end[node->left] - (compares ? at_end[node->right] : 0) - start) / end,
               now = start + rate * after;
        double target = node->code == QHI_INTERPOLATE ? next_point(node->polyline, now, rate > 0) : 0;
        if ((target - now) * rate > 0)
            next = fmin(next, after + (target - now) / rate);
    }
    return next;
}
