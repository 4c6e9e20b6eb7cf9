/* The Poisson distribution. counts.h describes the methods. Parameter: the mean. */
#ifndef CMC_POISSON_H
#define CMC_POISSON_H

#include "samplers/counts.h"

CMC_INLINE vd poisson_mean(const vu param[2]) { return vd_from_bits(param[0]); }

CMC_INLINE ladder poisson_ladder(const vu param[2]) {
    vd mean = poisson_mean(param), none = vd_exp(-mean);
    return (ladder){.mass = none, .total = none, .odds = mean, .top = vd_set(1), .down = vd_set(0)};
}

/* The paper's hat dips below the law by up to 0.15% at some means, so it is raised. */
#define POISSON_HAT_MARGIN 1.005

CMC_INLINE hat poisson_hat(const vu param[2]) {
    vd mean = poisson_mean(param), b = 0.931 + 2.53 * vd_sqrt(mean);
    vd sure_height = (0.9277 - 3.6224 / (b - 2.0)) * (1 / POISSON_HAT_MARGIN);
    return (hat){mean, vd_set(0.43), -0.059 + 0.02483 * b, b, sure_height};
}

static vm attempt_poisson(const vu word[4], const vu param[2], vu *value) {
    const double two_pi = 0x1.921fb54442d18p+2;
    hat h = poisson_hat(param);
    candidate c = hat_candidate(h, word[0], word[1]);
    vd k = h.mean + c.gap, area = (1.1239 + 1.1328 / (h.b - 3.4)) * POISSON_HAT_MARGIN;
    vd height = open_unit(word[1]) * area * vd_sqrt(two_pi * vd_abs(k));
    *value = c.count;
    return c.sure | (vd_less(vd_set(0.5), k) &
                     vd_less(height, c.slope * vd_exp(-saddle_exponent(h.mean, c.gap))));
}

static void draw_poisson(cmc_batch *b, uint64_t *out) {
    count_law law = {poisson_mean, poisson_ladder, poisson_hat, attempt_poisson};
    draw_counts(b, law, b->param[0], b->param[0], out);
}

#endif
