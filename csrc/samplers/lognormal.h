/* The lognormal distribution: the exponential of a normal. */
#ifndef CMC_LOGNORMAL_H
#define CMC_LOGNORMAL_H

#include "samplers/normal.h"

CMC_INLINE vu to_moderate_exp(vu x) { return vd_bits(exp_within(vd_from_bits(x), !NATIVE_MATH)); }

/* Parameters: the mean and the standard deviation of the logarithm. */
static void draw_lognormal(cmc_batch *b, uint64_t *out) {
    draw_normal(b, out);
    /* No normal gets past NORMAL_REACH, so most parameters need no look at each value. */
    column mean = b->param[0], sd = b->param[1];
    double reach = fabs(double_of(mean.values[0])) + NORMAL_REACH * double_of(sd.values[0]);
    if (!mean.step && !sd.step && reach < EXP_MODERATE)
        vu_map(to_moderate_exp, out, b->count, out);
    else
        for (size_t i = 0, count = b->count; i < count; i += LANES)
            vd_store(out + i, vd_exp(vd_load(out + i)));
}

#endif
