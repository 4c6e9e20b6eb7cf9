/* The exponential distribution, by inversion, -log(1 - u), or by a ziggurat. */
#ifndef CMC_EXPONENTIAL_H
#define CMC_EXPONENTIAL_H

#include "samplers/ziggurat.h"

/* 1 - u lies in (0, 1], so the logarithm is finite even for an all-one word. Subtracting it
 * from zero gives +0, not -0, for an all-zero word. */
CMC_INLINE vu to_exponential(vu word) { return vd_bits(0.0 - vd_log(2.0 - one_to_two(word))); }

DEFINE_WORD_MAP(EXPONENTIALS, to_exponential);

/* Parameter: the scale. */
static void draw_exponential(cmc_batch *b, uint64_t *out) {
    /* An emulated logarithm has no registers to spare for the engine. */
    if (NATIVE_MATH) {
        fetch_through(EXPONENTIALS, b, 0, out);
    } else {
        fetch(b, 0, out);
        EXPONENTIALS.apply(out, b->count, out);
    }
    scale_by(b, b->param[0], out);
}

#define EXPONENTIAL_EDGE 10.022897

static ziggurat exponential_layers;

static vd log_decay(vd x) { return -x; }
static double decay_inverse(double log_y) { return -log_y; }

static void build_exponential_layers(void) {
    build_ziggurat(&exponential_layers, log_decay, decay_inverse, EXPONENTIAL_EDGE, 1);
}

CMC_INLINE vm test_exponential(const void *layers, const uint64_t *words, size_t i, vu *value) {
    vd x;
    vm sure = ziggurat_quick(layers, words + i, &x);
    *value = vd_bits(x);
    return sure;
}

static vm attempt_exponential(const vu word[4], const vu *param, vu *value) {
    (void)param;
    vd x;
    vm accepted = ziggurat_attempt(&exponential_layers, log_decay, word[0], word[1], &x);
    *value = vd_bits(x);
    return accepted;
}

static void ziggurat_exponentials(cmc_batch *b, uint64_t *out) {
    fetch(b, 0, out);
    sift(b, test_exponential, &exponential_layers, out);
    settle(b, &(rejection){attempt_exponential, .words = 2}, out);
}

/* Parameter: the scale. */
static void draw_ziggurat_exponential(cmc_batch *b, uint64_t *out) {
    ziggurat_exponentials(b, out);
    scale_by(b, b->param[0], out);
}

#endif
