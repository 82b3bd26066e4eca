#include "experiment/operators.h"

#include <string.h>

static bool same_but_for_case(const char *label, const char *text, size_t length) {
    for (size_t at = 0; at < length; at++)
        if (qhi_upper(label[at]) != qhi_upper(text[at]))
            return false;
    return true;
}

bool qhi_find_label(const qhi_label *labels, size_t count, const char *text, size_t length, uint64_t *index) {
    size_t similar = 0;
    for (size_t k = 0; k < count; k++) {
        if (strlen(labels[k]) != length || !same_but_for_case(labels[k], text, length))
            continue;
        *index = k;
        if (memcmp(labels[k], text, length) == 0)
            return true;
        similar++;
    }
    return similar == 1;
}

size_t qhi_operators_rank(const qhi_operators *operators) {
    size_t rank = 1;
    for (size_t k = 0; k < operators->count; k++)
        rank = qhi_max(rank, qhi_operator_factor(operators, k).cols);
    return rank;
}

const char *qhi_show(const char *text, size_t length, qhi_label shown) {
    size_t kept = length < QHI_LABEL_SIZE ? length : QHI_LABEL_SIZE - 4;
    for (size_t at = 0; at < kept; at++)
        shown[at] = (char)((unsigned char)text[at] < ' ' || text[at] == 127 ? '?' : text[at]);
    memcpy(shown + kept, kept < length ? "..." : "", kept < length ? 4 : 1);
    return shown;
}
