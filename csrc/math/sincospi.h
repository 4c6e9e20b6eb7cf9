/* sin(pi x) and cos(pi x). Worst error in double: 2 ULP, in the sine, where its value is just
 * below a power of two. */
#ifndef CMC_SINCOSPI_H
#define CMC_SINCOSPI_H

#include "math/coefficients.h"
#include "simd/simd.h"

/* For |x| < 2^50. The reduction x = n/2 + r with |r| <= 1/4 is exact. */
CMC_INLINE void vd_sincospi(vd x, vd *sine, vd *cosine) {
    vd rounded = x + ROUNDER / 2;
    vd r = x - (rounded - ROUNDER / 2);
    vd s = r * vd_horner(r * r, SINPI_POLY, COUNT_OF(SINPI_POLY));
    vd c = vd_horner(r * r, COSPI_POLY, COUNT_OF(COSPI_POLY));

    vu quadrant = vd_bits(rounded);
    vm even = vu_equal(quadrant & 1, vu_set(0));
    *sine = vd_flip(vd_select(even, s, c), quadrant << 62);
    *cosine = vd_flip(vd_select(even, c, s), (quadrant + 1) << 62);
}

/* For |r| <= 1/4. */
CMC_INLINE void vf_sincospi(vf r, vf *sine, vf *cosine) {
    *sine = r * vf_horner(r * r, SINPIF_POLY, COUNT_OF(SINPIF_POLY));
    *cosine = vf_horner(r * r, COSPIF_POLY, COUNT_OF(COSPIF_POLY));
}

#endif
