/* The lognormal distribution: the exponential of a normal. */
#ifndef CMC_LOGNORMAL_H
#define CMC_LOGNORMAL_H

#include "samplers/normal.h"

/* Parameters: the mean and the standard deviation of the logarithm. */
static void draw_lognormal(cmc_batch *b, uint64_t *out) {
    draw_normal(b, out);
    for (size_t i = 0, count = b->count; i < count; i += LANES)
        vd_store(out + i, vd_exp(vd_load(out + i)));
}

#endif
