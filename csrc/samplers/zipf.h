/* Zipf's distribution, cut off at 2^63, by rejection from the whole part of a Pareto variate
 * (Devroye, "Non-Uniform Random Variate Generation", 1986, section X.6).
 *
 * With s = a - 1, the candidate k is accepted with chance (1 - 2^-s)/(k (1 - (1 + 1/k)^-s)). Each
 * difference is taken by expm1, so an exponent next to 1 loses nothing. */
#ifndef CMC_ZIPF_H
#define CMC_ZIPF_H

#include "math/exp.h"
#include "math/log.h"
#include "samplers/settle.h"

/* Parameters: s, and 2^-(63 s) - 1 and 2^-s - 1. */
static vm attempt_zipf(const vu word[4], const vu *param, vu *value) {
    const double highest = 0x1.fffffffffffffp62;
    vd s = vd_from_bits(param[0]);
    vd pareto = vd_exp(-vd_log1p(open_unit(word[0]) * vd_from_bits(param[1])) / s);
    vd k = vd_floor(vd_min(pareto, vd_set(highest)));
    *value = vu_from_whole(k);
    vd fall = vd_expm1(-s * vd_log1p(1.0 / k));
    return vd_at_most(vd_from_bits(param[2]), unit(word[1]) * k * fall);
}

/* Parameter: a. Planes: the candidate, and the acceptance test. */
static void draw_zipf(cmc_batch *b, uint64_t *out) {
    column a = b->param[0];
    uint64_t *s = scratch_row(b, 1), *whole_fall = scratch_row(b, 2),
             *first_fall = scratch_row(b, 3);
    for (size_t i = 0; i < (a.step ? b->count : 1); i += LANES) {
        vd excess = column_reals(a, i) - 1.0;
        vd_store(s + i, excess);
        vd_store(whole_fall + i, vd_expm1(-63 * LN2 * excess));
        vd_store(first_fall + i, vd_expm1(-LN2 * excess));
    }
    rejection r = {attempt_zipf,
                   2,
                   {{s, a.step}, {whole_fall, a.step}, {first_fall, a.step}},
                   0,
                   scratch_row(b, 0)};
    settle_all(b, &r, out);
}

#endif
