/* The von Mises distribution, by rejection from a wrapped Cauchy (Best and Fisher, "Efficient
 * simulation of the von Mises distribution", 1979).
 *
 * The candidate is 2 atan(q tan t) for a uniform angle t, accepted with chance c exp(1 - c), where
 * c = least/(cos^2 t + q^2 sin^2 t). The paper takes the arccosine of a number near 1; this form
 * keeps every digit, whatever the concentration. */
#ifndef CMC_VONMISES_H
#define CMC_VONMISES_H

#include "math/atan.h"
#include "math/exp.h"
#include "math/sincospi.h"
#include "samplers/settle.h"

static vm attempt_vonmises(const vu word[4], const vu *param, vu *value) {
    vd kappa = vd_from_bits(param[0]), sine, cosine;
    vd least = 0.5 + 0.25 / (vd_sqrt(vd_fma(kappa, kappa, vd_set(0.25))) + kappa);
    vd q = vd_sqrt(0.5 * least / (0.5 * least + kappa));
    vd_sincospi(open_unit(word[0]) - 0.5, &sine, &cosine);
    vd y = q * sine, c = vd_min(least / vd_fma(cosine, cosine, y * y), vd_set(EXP_MODERATE));
    *value = vd_bits(2.0 * vd_atan_ratio(y, cosine));
    return vd_less(open_unit(word[1]), c * vd_exp(1.0 - c));
}

/* The same direction in [-pi, pi]. */
CMC_INLINE vd wrap_angle(vd x) {
    const double two_pi_low = 0x1.1a62633145c07p-52;
    vd turns = vd_floor(vd_fma(x, vd_set(0.5 / PI), vd_set(0.5)));
    vd angle = vd_fma(turns, vd_set(-two_pi_low), vd_fma(turns, vd_set(-2 * PI), x));
    return vd_min(vd_max(angle, vd_set(-PI)), vd_set(PI));
}

/* Parameters: the mode and the concentration. Planes: t, and the acceptance test. */
static void draw_vonmises(cmc_batch *b, uint64_t *out) {
    settle_all(b, &(rejection){attempt_vonmises, 2, {b->param[1]}, 0, scratch_row(b, 0)}, out);
    for (size_t i = 0, count = b->count; i < count; i += LANES)
        vd_store(out + i, wrap_angle(wrap_angle(column_reals(b->param[0], i)) + vd_load(out + i)));
}

#endif
