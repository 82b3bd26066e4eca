#include "chip/labels.h"

#include <string.h>

static const char NAMES[] = "IXZY";

/* The place of a character in a list of capitals, in either case, or -1. */
static int place_in(const char *list, char c) {
    const char *found = c ? strchr(list, c >= 'a' && c <= 'z' ? c - 'a' + 'A' : c) : NULL;
    return found ? (int)(found - list) : -1;
}

size_t qhi_chip_setting_qubits(const char *setting, size_t length) {
    size_t qubits = 0;
    for (size_t at = 0; at < length; at++) {
        if (setting[at] != ' ' && place_in(NAMES, setting[at]) < 0)
            return 0;
        qubits += setting[at] != ' ';
    }
    return qubits;
}

static qhi_status parse_probe(qhi_context *context, size_t qubits, const char *text, size_t length,
                              qhi_chip_role *roles) {
    static const uint8_t axes[] = {QHI_Z, QHI_X, QHI_Y};
    size_t q = 0;
    for (size_t at = 0; at < length; at++) {
        if (text[at] == ' ')
            continue;
        int axis = place_in("ZXY", text[at]), state = place_in("01+-RLHVDA", text[at]);
        if (axis >= 0 && at + 1 < length && (text[at + 1] == '+' || text[at + 1] == '-'))
            state = 2 * axis + (text[++at] == '-');
        if (state < 0)
            return QHI_FAIL(context, QHI_BAD_DATA,
                            "the probe of qubit %zu is unknown: expected one of Z+ Z- X+ X- Y+ Y-", q + 1);
        if (q < qubits)
            roles[q] = (qhi_chip_role){axes[state % 6 / 2], (uint8_t)(state % 2), QHI_I};
        q++;
    }
    if (q != qubits)
        return QHI_FAIL(context, QHI_BAD_DATA, "the probe is of %zu qubits, but the counts are of %zu", q,
                        qubits);
    return QHI_OK;
}

qhi_status qhi_chip_parse_roles(qhi_context *context, size_t qubits, const char *probe, size_t probe_length,
                                const char *setting, size_t setting_length, qhi_chip_role *roles) {
    size_t letters = qhi_chip_setting_qubits(setting, setting_length), read = 0;
    if (letters == 0)
        return QHI_FAIL(context, QHI_BAD_DATA, "unknown setting: expected X, Y, Z or I for each qubit");
    if (letters != qubits)
        return QHI_FAIL(context, QHI_BAD_DATA, "the setting is of %zu qubits, but the counts are of %zu",
                        letters, qubits);
    QHI_TRY(parse_probe(context, qubits, probe, probe_length, roles));
    for (size_t at = 0, q = 0; at < setting_length; at++)
        if (setting[at] != ' ') {
            roles[q].setting = (uint8_t)place_in(NAMES, setting[at]);
            read += roles[q++].setting != QHI_I;
        }
    return read > 0 ? QHI_OK : QHI_FAIL(context, QHI_BAD_DATA, "the setting reads no qubit");
}

static qhi_status parse_hexadecimal(qhi_context *context, size_t qubits, const qhi_chip_role *roles,
                                    const char *digits, size_t length, uint64_t *bits) {
    size_t left = qubits;
    while (length-- > 0) {
        int digit = place_in("0123456789ABCDEF", digits[length]);
        if (digit < 0)
            return QHI_FAIL(context, QHI_BAD_DATA, "an outcome that starts with 0x must be hexadecimal");
        for (int place = 0; place < 4; place++) {
            uint64_t bit = (uint64_t)(digit >> place & 1);
            while (left > 0 && roles[left - 1].setting == QHI_I)
                left--;
            if (left == 0 && bit)
                return QHI_FAIL(context, QHI_BAD_DATA, "the outcome has more bits than the setting reads");
            if (left > 0) {
                left--;
                bits[left / 64] |= bit << left % 64;
            }
        }
    }
    return QHI_OK;
}

qhi_status qhi_chip_parse_outcome(qhi_context *context, size_t qubits, const qhi_chip_role *roles,
                                  const char *text, size_t length, uint64_t *bits) {
    memset(bits, 0, (qhi_chip_row_words(qubits) - 1) * sizeof *bits);
    if (length > 2 && text[0] == '0' && (text[1] == 'x' || text[1] == 'X'))
        return parse_hexadecimal(context, qubits, roles, text + 2, length - 2, bits);
    size_t q = 0, given = 0, read = 0;
    for (size_t at = 0; at < length; at++) {
        uint64_t bit = (uint64_t)(text[at] - '0');
        if (text[at] == ' ')
            continue;
        if (bit > 1)
            return QHI_FAIL(context, QHI_BAD_DATA, "place %zu of the outcome is not 0 or 1%s", given + 1,
                            bit == 2 ? ": leakage is read only up to 20 qubits" : "");
        given++;
        while (q < qubits && roles[q].setting == QHI_I)
            q++;
        if (q < qubits) {
            bits[q / 64] |= bit << q % 64;
            q++, read++;
        }
    }
    for (; q < qubits; q++)
        read += roles[q].setting != QHI_I;
    if (given != read)
        return QHI_FAIL(context, QHI_BAD_DATA, "the outcome has %zu bits, but the setting reads %zu qubits",
                        given, read);
    return QHI_OK;
}

size_t qhi_chip_probe_label(size_t qubits, const qhi_chip_role *roles, char *text) {
    for (size_t q = 0; q < qubits; q++) {
        text[2 * q] = NAMES[roles[q].axis];
        text[2 * q + 1] = "+-"[roles[q].minus];
    }
    return 2 * qubits;
}

size_t qhi_chip_setting_label(size_t qubits, const qhi_chip_role *roles, char *text) {
    for (size_t q = 0; q < qubits; q++)
        text[q] = NAMES[roles[q].setting];
    return qubits;
}
