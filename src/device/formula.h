/* Expressions of the parameters and the time, evaluated with their derivatives in forward mode. */
#ifndef QHI_DEVICE_FORMULA_H
#define QHI_DEVICE_FORMULA_H

#include "base/context.h"
#include "device/values.h"

typedef enum {
    QHI_CONSTANT,
    QHI_PARAMETER,
    QHI_TIME,
    QHI_EXP, /* from here on they have a left operand */
    QHI_LOG,
    QHI_SQRT,
    QHI_SIN,
    QHI_COS,
    QHI_TANH,
    QHI_ERF,
    QHI_ABS,
    QHI_INTERPOLATE,
    QHI_ADD, /* and from here on a right one too */
    QHI_SUBTRACT,
    QHI_MULTIPLY,
    QHI_DIVIDE,
    QHI_POWER,
    QHI_MIN,
    QHI_MAX,
} qhi_operator_code;

/* A piecewise linear function, flat outside its ends. */
typedef struct {
    size_t length;
    const double *xs, *ys;
} qhi_polyline;

typedef struct {
    uint8_t code;
    bool varies, is_timed; /* it depends on a parameter; on the time */
    bool is_affine;        /* in the time */
    uint32_t left, right;  /* earlier nodes; a parameter's index is its `left` */
    union {
        double constant;
        const qhi_polyline *polyline;
    };
} qhi_node;

/* Every expression of a program, each once. */
typedef struct {
    size_t length;
    qhi_node *nodes;
    uint32_t *places, *stack, *order; /* scratch for making formulas */
} qhi_tape;

/* Once the nodes have their codes and operands. */
qhi_status qhi_tape_finish(qhi_context *context, qhi_tape *tape);

/* Every node's value at time 0. */
void qhi_tape_values(const qhi_tape *tape, const qhi_parameter *parameters, double *values);

/* The nodes that some outputs need, renumbered. Those that depend on the time come last. */
typedef struct {
    uint32_t length, first_timed, output_count;
    uint32_t root; /* its first output, on the tape */
    bool has_corners;
    const uint32_t *outputs;
    qhi_node nodes[];
} qhi_formula;

qhi_status qhi_formula_new(qhi_context *context, const qhi_tape *tape, size_t count, const uint32_t *outputs,
                           const qhi_formula **made);

/* For each node its value, and a row that is meaningful if the node varies. */
typedef struct {
    double *values, *rows;
} qhi_registers;

/* Writes a row for each output. With `again`, the registers still hold this formula at another time. */
void qhi_formula_evaluate(bool avx2, const qhi_formula *formula, const qhi_values *values, double time,
                          bool again, qhi_registers registers, double *outputs);

/* The first time after `time` at which a piece of the formula ends, or infinity. It takes the nodes' values
   at the times 0 and `end`, and finds the corners whose arguments are affine in the time. */
double qhi_next_corner(const qhi_formula *formula, const double *at_zero, const double *at_end, double end,
                       double time);

#endif
