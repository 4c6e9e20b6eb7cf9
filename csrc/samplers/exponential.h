/* The exponential distribution, by inversion: -log(1 - u). */
#ifndef CMC_EXPONENTIAL_H
#define CMC_EXPONENTIAL_H

#include "math/log.h"
#include "samplers/batch.h"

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

#endif
