#include "linalg/terms.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static const char LETTERS[] = "IXYZ";

/* (I, X, R, Z) to entries (00, 01, 10, 11) on each qubit. Done twice it multiplies by d. */
static void butterflies(double *values, size_t length) {
    for (size_t run = 1; run < length; run *= 4)
        for (double *v = values; v < values + length; v += 4 * run)
            for (size_t k = 0; k < run; k++) {
                double i = v[k], x = v[k + run], r = v[k + 2 * run], z = v[k + 3 * run];
                v[k] = i + z;
                v[k + run] = x + r;
                v[k + 2 * run] = x - r;
                v[k + 3 * run] = i - z;
            }
}

static void paulis_from_matrix(qhi_matrix h, double *coefficients) {
    size_t d = h.rows;
    for (size_t j = 0; j < d; j++)
        for (size_t i = 0; i < d; i++) {
            qhi_complex entry = (h.data[i + d * j] / (double)d + conj(h.data[j + d * i]) / (double)d) / 2;
            coefficients[2 * qhi_spread_bits(i) + qhi_spread_bits(j)] = creal(entry) + cimag(entry);
        }
    butterflies(coefficients, d * d);
    for (size_t word = 0; word < d * d; word++)
        coefficients[word] = coefficients[word] * qhi_word_sign(word) + 0.0;
}

static qhi_status paulis_to_matrix(qhi_context *context, const double *coefficients, qhi_matrix h) {
    const qhi_block *mark = context->newest;
    size_t d = h.rows;
    double *packed;
    QHI_NEW(context, packed, d * d);
    for (size_t word = 0; word < d * d; word++)
        packed[word] = coefficients[word] * qhi_word_sign(word) / 2;
    butterflies(packed, d * d);
    for (size_t j = 0; j < d; j++)
        for (size_t i = 0; i < d; i++) {
            size_t row = qhi_spread_bits(i), col = qhi_spread_bits(j);
            double entry = packed[2 * row + col], mirror = packed[2 * col + row];
            h.data[i + d * j] = qhi_cartesian(entry + mirror, entry - mirror);
        }
    qhi_release(context, mark);
    return QHI_OK;
}

/* Zk = this times diag(1, ..., 1, -k, 0, ...). */
static double diagonal_scale(size_t k) {
    return sqrt(2 / ((double)k * (double)(k + 1)));
}

static void gellmann_from_matrix(qhi_matrix h, double *coefficients) {
    size_t d = h.rows;
    double above = creal(h.data[0]);
    for (size_t k = 1; k < d; k++) {
        for (size_t j = 0; j < k; j++) {
            qhi_complex below = (h.data[k + d * j] + conj(h.data[j + d * k])) / 2;
            coefficients[k * k + 2 * j] = creal(below);
            coefficients[k * k + 2 * j + 1] = cimag(below);
        }
        double diagonal = creal(h.data[k + d * k]);
        coefficients[k * k + 2 * k] = diagonal_scale(k) * (above - (double)k * diagonal) / 2;
        above += diagonal;
    }
    coefficients[0] = above / (double)d;
}

static void gellmann_to_matrix(const double *coefficients, qhi_matrix h) {
    size_t d = h.rows;
    double later = coefficients[0];
    for (size_t k = d - 1; k > 0; k--) {
        for (size_t j = 0; j < k; j++) {
            h.data[k + d * j] = qhi_cartesian(coefficients[k * k + 2 * j], coefficients[k * k + 2 * j + 1]);
            h.data[j + d * k] = conj(h.data[k + d * j]);
        }
        double scaled = diagonal_scale(k) * coefficients[k * k + 2 * k];
        h.data[k + d * k] = later - (double)k * scaled;
        later += scaled;
    }
    h.data[0] = later;
}

void qhi_terms_from_matrix(qhi_matrix h, double *coefficients) {
    if (qhi_qubits_of(h.rows))
        paulis_from_matrix(h, coefficients);
    else
        gellmann_from_matrix(h, coefficients);
}

qhi_status qhi_terms_to_matrix(qhi_context *context, const double *coefficients, qhi_matrix h) {
    if (qhi_qubits_of(h.rows))
        return paulis_to_matrix(context, coefficients, h);
    gellmann_to_matrix(coefficients, h);
    return QHI_OK;
}

double qhi_term_weight(size_t dimension, size_t term) {
    return term == 0 || qhi_qubits_of(dimension) ? (double)dimension : 2;
}

void qhi_term_name(size_t dimension, size_t term, char name[QHI_TERM_NAME_SIZE]) {
    size_t qubits = qhi_qubits_of(dimension);
    if (qubits || term == 0) {
        size_t length = qubits ? qubits : 1;
        for (size_t q = 0; q < length; q++)
            name[q] = LETTERS[term >> 2 * (length - 1 - q) & 3];
        name[length] = '\0';
        return;
    }
    size_t k = (size_t)sqrt((double)term), rest = term - k * k;
    if (rest == 2 * k)
        snprintf(name, QHI_TERM_NAME_SIZE, "Z%zu", k);
    else
        snprintf(name, QHI_TERM_NAME_SIZE, "%c%zu_%zu", LETTERS[1 + rest % 2], rest / 2, k);
}

static bool find_word(const char *name, size_t length, size_t *term) {
    *term = 0;
    for (size_t q = 0; q < length; q++) {
        const char *letter = name[q] ? strchr(LETTERS, name[q]) : NULL;
        if (!letter)
            return false;
        *term = 4 * *term + (size_t)(letter - LETTERS);
    }
    return true;
}

bool qhi_term_find(size_t dimension, const char *name, size_t length, size_t *term) {
    if (qhi_qubits_of(dimension))
        return length == qhi_qubits_of(dimension) && find_word(name, length, term);
    if (length == 0 || length > 16)
        return false;
    /* Reads the indices loosely, then insists that the term is spelt this way. */
    size_t j = 0, k = 0;
    for (size_t at = 1; at < length; at++) {
        j = name[at] == '_' ? k : j;
        k = name[at] == '_' ? 0 : 10 * k + (size_t)(name[at] & 15);
    }
    if (k >= dimension || j > k)
        return false;
    *term = k * k + (name[0] == 'Z' ? 2 * k : 2 * j + (name[0] == 'Y'));
    char spelt[QHI_TERM_NAME_SIZE];
    qhi_term_name(dimension, *term, spelt);
    return *term < dimension * dimension && strlen(spelt) == length && memcmp(spelt, name, length) == 0;
}
