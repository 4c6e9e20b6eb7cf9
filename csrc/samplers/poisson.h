/* The Poisson distribution. counts.h describes the methods. Parameter: the mean. */
#ifndef CMC_POISSON_H
#define CMC_POISSON_H

#include "samplers/counts.h"

/* Beyond this mean, a draw might not fit in an int64. */
#define POISSON_MOST 9.223372006484771e18

CMC_INLINE vd poisson_mean(const vu *param) { return vd_from_bits(param[0]); }

static void poisson_ladder(const vu *param, ladder *start) {
    start->constant[0] = poisson_mean(param);
    start->mass = start->total = vd_exp(-vd_min(poisson_mean(param), vd_set(LADDER_MEAN)));
}

CMC_INLINE vd poisson_ratio(const vd mean[3], double k, double inverse) {
    (void)k;
    return mean[0] * inverse;
}

/* The paper's hat dips below the law by up to 0.15% at some means, so it is raised. */
#define POISSON_HAT_MARGIN 1.005

CMC_INLINE hat poisson_hat(const vu *param) {
    vd mean = poisson_mean(param), b = 0.931 + 2.53 * vd_sqrt(mean);
    vd sure_height = (0.9277 - 3.6224 / (b - 2.0)) * (1 / POISSON_HAT_MARGIN);
    /* Its sure region is up to 0.4% too high for some means under 60. */
    sure_height *= vd_select(vd_less(mean, vd_set(LADDER_MEAN)), vd_set(0.99), vd_set(1));
    return (hat){mean, vd_set(0.43), -0.059 + 0.02483 * b, b, sure_height};
}

static vm attempt_poisson(const vu word[4], const vu *param, vu *value) {
    const double two_pi = 0x1.921fb54442d18p+2;
    hat h = poisson_hat(param);
    candidate c = hat_candidate(h, word[0], word[1]);
    vd k = h.mean + c.gap, area = (1.1239 + 1.1328 / (h.b - 3.4)) * POISSON_HAT_MARGIN;
    vd height = open_unit(word[1]) * area * vd_sqrt(two_pi * vd_abs(k));
    *value = c.count;
    return c.sure | (vd_less(vd_set(0.5), k) &
                     vd_less(height, c.slope * vd_exp(-saddle_exponent(h.mean, c.gap))));
}

/* Uses one row of working space. */
static void poissons(cmc_batch *b, column mean, double large, int plane, uint64_t *row,
                     uint64_t *out) {
    count_law law = {poisson_mean, poisson_ladder, poisson_ratio, poisson_hat, large};
    draw_counts(b, law, &(rejection){attempt_poisson, 2, {mean}, plane, row}, out);
}

static void draw_poisson(cmc_batch *b, uint64_t *out) {
    poissons(b, b->param[0], LADDER_MEAN, 0, scratch_row(b, 0), out);
}

#endif
