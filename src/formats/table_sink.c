/* The rows of a table, into counts. */
#include "formats/table.h"

static qhi_status enter(qhi_context *context, void *self, double time, qhi_text probe, qhi_text setting,
                        size_t *index) {
    qhi_counts *counts = ((qhi_counts_sink *)self)->counts;
    qhi_circuit circuit = {.time = time};
    QHI_TRY(qhi_setting_parse(context, counts->measure, setting.start, setting.length, &circuit.setting));
    QHI_TRY(qhi_probe_parse(context, counts->probes, probe.start, probe.length, &circuit.probe));
    return qhi_counts_enter(context, counts, &circuit, index);
}

static qhi_status check_whole(qhi_context *context, const qhi_measure *measure, uint64_t setting,
                              qhi_text label, size_t outcome) {
    qhi_label whole, shown, setting_label;
    qhi_outcome_label(measure, setting, outcome, whole);
    if (label.length >= strlen(whole))
        return QHI_OK;
    qhi_setting_label(measure, setting, setting_label);
    return QHI_FAIL(context, QHI_BAD_DATA,
                    "outcome %s is short of the %zu bits that setting %s reads: write I in the setting for "
                    "each qubit that is not read",
                    qhi_show(label.start, label.length, shown), strlen(whole), setting_label);
}

static qhi_status add(qhi_context *context, void *self, size_t index, qhi_text label, double count) {
    const qhi_counts_sink *state = self;
    qhi_counts *counts = state->counts;
    uint64_t setting = counts->circuits[index].setting;
    qhi_outcome outcome;
    QHI_TRY(qhi_any_outcome_parse(context, counts->measure, setting, label.start, label.length, &outcome));
    if (state->whole_outcomes && outcome.twos == 0)
        QHI_TRY(check_whole(context, counts->measure, setting, label, outcome.index));
    return qhi_counts_add_outcome(context, counts, index, outcome, count);
}

static bool add_run(void *self, size_t index, const qhi_table_run *run) {
    qhi_counts *counts = ((qhi_counts_sink *)self)->counts;
    return counts->measure->cube &&
           run->bits == qhi_read_qubits(counts->measure, counts->circuits[index].setting) &&
           qhi_counts_add_small(counts, index, run->length, run->outcomes, run->counts);
}

qhi_table_sink qhi_sink_to_counts(qhi_counts_sink *state) {
    return (qhi_table_sink){.self = state, .enter = enter, .add = add, .add_run = add_run};
}
