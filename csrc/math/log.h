/* The natural logarithm. Worst error in double: 2 ULP, near x = 1 +- 1/30, where the table entry
 * and the polynomial cancel by half. */
#ifndef CMC_LOG_H
#define CMC_LOG_H

#include "math/coefficients.h"
#include "simd/simd.h"

#define LN2 0x1.62e42fefa39efp-1

/* For positive, normal, finite x. With x = m 2^k and c the nearest of 16 nodes on [1, 2],
 * log x = k log 2 + log c + log(1 + r), where r = m/c - 1 and |r| <= 1/30. The end nodes
 * are exactly 1 and 2, so nothing is lost on either side of x = 1. */
CMC_INLINE vd vd_log_parts(vd mantissa, vd exponent) {
    vu node = vd_bits(vd_fma(mantissa, vd_set(15), vd_set(ROUNDER - 15)));
    vd inverse, logarithm;
    vd_lookup16_pairs(LOG_NODES, node, &inverse, &logarithm);
    vd r = vd_fma(mantissa, inverse, vd_set(-1));
    vd coarse = vd_fma(exponent, vd_set(LN2), logarithm);
    return vd_fma(r, vd_horner(r, LOG_POLY, COUNT_OF(LOG_POLY)), coarse);
}

CMC_INLINE vd vd_log(vd x) { return vd_log_parts(vd_mantissa(x), vd_exponent(x)); }

/* For every x, with IEEE 754's results at the edges. */
CMC_INLINE vd vd_log_any(vd x) {
    if (CMC_LIKELY(vm_all(vd_at_most(vd_set(DBL_MIN), x) & vd_less(x, vd_set(INFINITY)))))
        return vd_log(x);
    vm tiny = vd_less(x, vd_set(DBL_MIN));
    vd normal = vd_select(tiny, x * TWO_52, x);
    vd exponent = vd_exponent(normal) - vd_select(tiny, vd_set(52), vd_set(0));
    vd y = vd_select(vd_less(x, vd_set(INFINITY)), vd_log_parts(vd_mantissa(normal), exponent), x);
    y = vd_select(vd_at_most(x, vd_set(0)), vd_set(-INFINITY), y);
    return vd_select(vd_less(x, vd_set(0)), vd_set(NAN), y);
}

/* log(1 + x) for -1 <= x < infinity, within 3 ULP: the second term restores what 1 + x lost. */
CMC_INLINE vd vd_log1p(vd x) {
    vd sum = 1.0 + x;
    return vd_log_any(sum) + (x - (sum - 1.0)) / vd_max(sum, vd_set(DBL_MIN));
}

/* factor log x, for a constant power of two and positive normal x, which integer arithmetic
 * reduces to [sqrt(1/2), sqrt(2)). The factor folds into the coefficients, and so is free. */
CMC_INLINE vf vf_log_times(float factor, vf x) {
    const uint32_t sqrt_half = 0x3f3504f3;
    float poly[COUNT_OF(LOGF_POLY)];
    CMC_UNROLL
    for (int i = 0; i < COUNT_OF(poly); i++)
        poly[i] = factor * LOGF_POLY[i];
    vw exponent = (vf_bits(x) - sqrt_half) & 0xff800000u;
    vf r = vf_from_bits(vf_bits(x) - exponent) - 1.0f;
    vf coarse = vf_from_signed(exponent) * (factor * (float)(LN2 * 0x1p-23));
    return vf_fma(r, vf_horner(r, poly, COUNT_OF(poly)), coarse);
}

#endif
