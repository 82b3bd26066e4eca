/* The model specification: what each parameter does to the device, beside what the program's steps make of
   it. Parameters go by their index in the fit's one table, and 0 stands for none. */
#ifndef QHI_DEVICE_SPECIFICATION_H
#define QHI_DEVICE_SPECIFICATION_H

#include "device/operator.h"
#include "device/values.h"
#include "evolution/evolution.h"
#include "experiment/operators.h"

enum { QHI_MAX_BRANCHES = 1024, QHI_MAX_DIGITS = 10 };

/* weight A rho B^dagger, where NULL is the identity. */
typedef struct {
    const qhi_operator *left, *right;
    qhi_complex weight;
} qhi_sandwich;

/* What acts during every evolution, times a parameter, or else times 1: a term of H, or a dissipator. */
typedef struct {
    size_t parameter;
    const qhi_operator *hamiltonian;
    size_t length;
    const qhi_sandwich *sandwiches;
} qhi_background;

typedef struct {
    size_t flip;  /* the chance that it starts in the opposite state */
    size_t angle; /* the part by which the pulses of its probes and settings turn too far */
    size_t phase; /* by which those about Y are off their axis */
    size_t misread[QHI_MAX_DIGITS][QHI_MAX_DIGITS]; /* the chance that one digit is read as another */
} qhi_site;

/* The chance that the bits of a mask are read as `to` in place of `from`, before each is misread alone. */
typedef struct {
    size_t parameter, mask, from, to;
} qhi_confusion;

typedef struct {
    size_t background_count, mixture_count, confusion_count;
    const qhi_background *backgrounds;
    qhi_mixture *mixtures;
    const qhi_confusion *confusions;
    const qhi_site *sites; /* from the last */
    /* The state survives with the chance (1 - depolarizing) exp(-decay t), and is otherwise fully mixed. */
    size_t depolarizing, decay;
    /* Of a signal: each channel is the sum of the outcomes' probabilities, each times its level. */
    size_t channels;
    const size_t *levels; /* channel by channel, one for each outcome */
    /* For the spectral engine, the backgrounds as words; it has no `named` otherwise. */
    qhi_term_list words;
    bool series;   /* that engine takes the Chebyshev series */
    size_t slices; /* into which the longest step of each shaped Hamiltonian is cut */
    double cost;   /* of one evaluation, roughly, in multiplications */
} qhi_specification;

#endif
