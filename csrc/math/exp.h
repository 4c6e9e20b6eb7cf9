/* The exponential function, for every x. Worst error: 1.1 ULP, where the result is just
 * below a power of two. */
#ifndef CMC_EXP_H
#define CMC_EXP_H

#include "math/coefficients.h"
#include "simd/simd.h"

/* Up to here, the result is a normal number. */
#define EXP_MODERATE 700

/* With x = (n/16) log 2 + r and |r| <= (log 2)/32, exp x = 2^(n/16) exp r. */
typedef struct {
    vu n;          /* in the low bits */
    vd sixteenths; /* n/16 */
    vd growth;     /* exp r - 1 */
} exp_parts;

CMC_INLINE exp_parts exp_split(vd x) {
    const double log2_e = 0x1.71547652b82fep+0;
    const double ln2_high = 0x1.62e42fefa39efp-1, ln2_low = 0x1.abc9e3b39803fp-56;

    vd rounded = vd_fma(x, vd_set(log2_e), vd_set(ROUNDER / 16));
    vd sixteenths = rounded - ROUNDER / 16;
    vd r = vd_fma(sixteenths, vd_set(-ln2_low), vd_fma(sixteenths, vd_set(-ln2_high), x));
    return (exp_parts){vd_bits(rounded), sixteenths,
                       r * vd_horner(r, EXP_POLY, COUNT_OF(EXP_POLY))};
}

/* x 2^floor(n/16), where both that and x are normal numbers. */
CMC_INLINE vd scale_moderately(vd x, vu n) { return vd_from_bits(vd_bits(x) + (n >> 4 << 52)); }

CMC_INLINE vd exp_within(vd x, int moderate) {
    exp_parts e = exp_split(x);
    vd coarse = vd_lookup16(EXP_VALUE, e.n), mantissa = vd_fma(coarse, e.growth, coarse);
    return moderate ? scale_moderately(mantissa, e.n) : vd_scale(mantissa, e.sixteenths);
}

CMC_INLINE vd vd_exp(vd x) {
    if (!NATIVE_MATH && CMC_LIKELY(vm_all(vd_less(vd_abs(x), vd_set(EXP_MODERATE)))))
        return exp_within(x, 1);
    /* Beyond these limits the result is 0 or infinity anyway. NaN passes through. */
    return exp_within(vd_min(vd_set(710), vd_max(vd_set(-746), x)), 0);
}

/* exp x - 1, within 3 ULP. The table's own rounding is put back, as the subtraction shows it. */
CMC_INLINE vd vd_expm1(vd x) {
    const double far = 40; /* beyond which one of the two terms is lost in the other */
    exp_parts e = exp_split(vd_max(vd_set(-far), vd_min(vd_set(far), x)));
    vd coarse = scale_moderately(vd_lookup16(EXP_VALUE, e.n), e.n);
    vd y = vd_fma(coarse, e.growth + vd_lookup16(EXP_ERROR, e.n), coarse - 1.0);
    vm large = vm_not(vd_less(x, vd_set(far)));
    return vm_any(large) ? vd_select(large, vd_exp(x), y) : y;
}

#endif
