/* The exponential distribution, by inversion: -log(1 - u). */
#ifndef CMC_EXPONENTIAL_H
#define CMC_EXPONENTIAL_H

#include "math/log.h"
#include "samplers/batch.h"

/* Parameter: the scale. 1 - u lies in (0, 1], so the logarithm is finite even for an all-one
 * word. Adding zero makes the result +0, not -0, for an all-zero word. */
static void draw_exponential(cmc_batch *b, uint64_t *out) {
    column scale = b->param[0];
    fetch(b, 0, out);
    for (size_t i = 0, count = b->count; i < count; i += LANES) {
        vd minus_x = vd_log(2.0 - one_to_two(vu_load(out + i)));
        vd_store(out + i, vd_fma(-minus_x, column_reals(scale, i), vd_set(0)));
    }
}

#endif
