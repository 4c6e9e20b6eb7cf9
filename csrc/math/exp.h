/* The exponential function, for every x. Worst error: 1.1 ULP, where the result is just
 * below a power of two. */
#ifndef CMC_EXP_H
#define CMC_EXP_H

#include "math/coefficients.h"
#include "simd/simd.h"

/* Up to here, the result is a normal number. */
#define EXP_MODERATE 700

/* With x = (n/16) log 2 + r and |r| <= (log 2)/32, exp x = 2^(n/16) exp r. */
CMC_INLINE vd exp_within(vd x, int moderate) {
    const double log2_e = 0x1.71547652b82fep+0;
    const double ln2_high = 0x1.62e42fefa39efp-1, ln2_low = 0x1.abc9e3b39803fp-56;

    vd rounded = vd_fma(x, vd_set(log2_e), vd_set(ROUNDER / 16));
    vd sixteenths = rounded - ROUNDER / 16;
    vd r = vd_fma(sixteenths, vd_set(-ln2_low), vd_fma(sixteenths, vd_set(-ln2_high), x));
    vd coarse = vd_lookup16(EXP_VALUE, vd_bits(rounded));
    vd mantissa = vd_fma(coarse, r * vd_horner(r, EXP_POLY, COUNT_OF(EXP_POLY)), coarse);
    if (moderate)
        return vd_from_bits(vd_bits(mantissa) + (vd_bits(rounded) >> 4 << 52));
    return vd_scale(mantissa, sixteenths);
}

CMC_INLINE vd vd_exp(vd x) {
    if (!NATIVE_MATH && CMC_LIKELY(vm_all(vd_less(vd_abs(x), vd_set(EXP_MODERATE)))))
        return exp_within(x, 1);
    /* Beyond these limits the result is 0 or infinity anyway. NaN passes through. */
    return exp_within(vd_min(vd_set(710), vd_max(vd_set(-746), x)), 0);
}

#endif
