/* The arctangent. Worst error: 2 ULP, just beyond x = 1, where it is taken from pi/2. */
#ifndef CMC_ATAN_H
#define CMC_ATAN_H

#include "math/coefficients.h"
#include "simd/simd.h"

#define PI 0x1.921fb54442d18p+1

/* atan(y/x), for x >= 0 and not both 0. */
CMC_INLINE vd vd_atan_ratio(vd y, vd x) {
    vd height = vd_abs(y), t = vd_min(height, x) / vd_max(height, x);
    vd angle = vd_fma(t * (t * t), vd_horner(t * t, ATAN_POLY, COUNT_OF(ATAN_POLY)), t);
    return vd_flip(vd_select(vd_less(x, height), PI / 2 - angle, angle), vd_bits(y));
}

#endif
