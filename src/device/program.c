#include "device/program.h"

#include "base/fiber.h"
#include "experiment/plan.h"

#include <string.h>

/* A shaped step's reach is the mean over this many moments. */
enum { REACH_MOMENTS = 16 };

static qhi_status find_path(qhi_context *context, qhi_program *program, uint32_t body) {
    uint32_t *path;
    QHI_NEW(context, path, program->sequences[body].depth);
    program->sequences[body].path = path;
    for (uint32_t at = body; at > 0; at = program->sequences[at].parent)
        path[program->sequences[at].depth - 1] = at;
    return QHI_OK;
}

/* A child's rank follows its parent's and the subtrees of its earlier siblings. */
static qhi_status find_ranks(qhi_context *context, qhi_program *program) {
    const qhi_block *mark = context->newest;
    size_t count = program->sequence_count;
    qhi_sequence *sequences = program->sequences;
    qhi_circuit *keys;
    uint32_t *sizes;
    QHI_NEW(context, keys, count);
    QHI_NEW_ZEROS(context, sizes, count);
    for (size_t s = count; s-- > 1;) {
        sizes[sequences[s].parent] += ++sizes[s];
        keys[s] = (qhi_circuit){sequences[s].parent,
                                (uint64_t)sequences[s].body << 32 | sequences[s].hamiltonian, 0, (double)s};
        memcpy(&keys[s].setting, &sequences[s].length, sizeof(double)); /* its bits rise with it */
    }
    qhi_circuits_sort(keys + 1, count - 1);
    for (size_t k = 1, next = 0; k < count; k++) {
        qhi_sequence *sequence = &sequences[(size_t)keys[k].shots];
        if (k == 1 || keys[k].time != keys[k - 1].time)
            next = sequences[sequence->parent].rank + 1;
        sequence->rank = (uint32_t)next;
        next += sizes[(size_t)keys[k].shots];
    }
    qhi_release(context, mark);
    return QHI_OK;
}

qhi_status qhi_program_finish(qhi_context *context, qhi_program *program) {
    for (size_t s = 1; s < program->sequence_count; s++) {
        qhi_sequence *sequence = &program->sequences[s];
        qhi_hamiltonian *hamiltonian = &program->hamiltonians[sequence->hamiltonian];
        sequence->depth = program->sequences[sequence->parent].depth + 1;
        program->most_depth = qhi_max(program->most_depth, sequence->depth);
        sequence->steps = program->sequences[sequence->parent].steps +
                          (sequence->body ? sequence->length * program->sequences[sequence->body].steps : 1);
        program->most_steps = fmax(program->most_steps, sequence->steps);
        hamiltonian->longest = fmax(hamiltonian->longest, sequence->length);
        if (sequence->body && !program->sequences[sequence->body].path)
            QHI_TRY(find_path(context, program, sequence->body));
    }
    return find_ranks(context, program);
}

typedef struct {
    const qhi_program *program;
    const qhi_values *values;
    qhi_registers registers;
    double *duration, *coefficients;
} reckoning;

static void add_step_reach(const reckoning *r, const qhi_sequence *sequence, double *reach) {
    const qhi_hamiltonian *hamiltonian = &r->program->hamiltonians[sequence->hamiltonian];
    const qhi_form *form = &r->program->forms[hamiltonian->form];
    size_t width = r->values->width, moments = qhi_is_shaped(hamiltonian) ? REACH_MOMENTS : 1;
    memset(r->duration, 0, width * sizeof *r->duration);
    if (sequence->duration.rest)
        qhi_formula_evaluate(false, sequence->duration.rest, r->values, 0, false, r->registers, r->duration);
    r->duration[0] += sequence->duration.constant;
    for (size_t moment = 0; moment < moments; moment++) {
        qhi_formula_evaluate(false, hamiltonian->coefficients, r->values,
                             r->duration[0] * ((double)moment + 0.5) / (double)moments, moment > 0,
                             r->registers, r->coefficients);
        for (size_t k = 0; k < form->length; k++) {
            const double *row = r->coefficients + k * width;
            double spread = r->program->operators[form->operators[k]]->spread / (double)moments;
            for (size_t column = 1; column < width; column++)
                reach[column] +=
                    spread * (fabs(r->duration[0] * row[column]) + fabs(r->duration[column] * row[0]));
        }
    }
}

qhi_status qhi_program_reach(qhi_context *context, const qhi_program *program, const qhi_values *values,
                             double *reaches) {
    size_t width = values->width;
    reckoning r = {.program = program, .values = values};
    QHI_NEW(context, r.registers.values, program->most_nodes);
    QHI_NEW(context, r.registers.rows, program->most_nodes * width);
    QHI_NEW(context, r.duration, width);
    QHI_NEW(context, r.coefficients, program->most_outputs * width);
    memset(reaches, 0, width * sizeof *reaches);
    for (size_t s = 1; s < program->sequence_count; s++) {
        const qhi_sequence *sequence = &program->sequences[s];
        double *reach =
            memcpy(reaches + s * width, reaches + sequence->parent * width, width * sizeof *reach);
        if (sequence->hamiltonian)
            add_step_reach(&r, sequence, reach);
        for (size_t column = 1; sequence->body && column < width; column++)
            reach[column] += sequence->length * reaches[sequence->body * width + column];
        qhi_yield_point(context);
    }
    return QHI_OK;
}
