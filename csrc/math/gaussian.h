/* The standard normal's tail and quantile. Worst errors: 4 ULP for Mills' ratio, 6 for the
 * CDF and 5 for the quantile. */
#ifndef CMC_GAUSSIAN_H
#define CMC_GAUSSIAN_H

#include "math/exp.h"
#include "math/log.h"

/* Mills' ratio P(Z > x)/density(x), for x >= 0. Times 1 + x it is smooth in (x - 5)/(x + 5). */
CMC_INLINE vd vd_mills(vd x) {
    vd finite = vd_min(vd_set(DBL_MAX), x);
    return vd_horner((finite - 5.0) / (finite + 5.0), MILLS_POLY, COUNT_OF(MILLS_POLY)) / (1.0 + x);
}

CMC_INLINE vd vd_normal_cdf(vd x) {
    const double inverse_root_2pi = 0x1.9884533d43651p-2;
    vd far = vd_min(vd_set(40), vd_abs(x));
    /* exp magnifies the rounding error of x^2 up to 700 times, so that error is put back. */
    vd square = far * far, lost = vd_fma(far, far, -square);
    vd ratio = vd_mills(far) * inverse_root_2pi;
    vd tail = vd_fma(ratio, -0.5 * lost, ratio) * vd_exp(-0.5 * square);
    return vd_select(vd_less(x, vd_set(0)), tail, 1.0 - tail);
}

/* In terms of w = -log(4 u (1 - u)), after Giles, "Approximating the erfinv function" (2011). */
CMC_INLINE vd vd_normal_quantile(vd u) {
    vd w = -vd_log_any(4.0 * u * (1.0 - u)), side = 2.0 * u - 1.0;
    vd x = side * vd_horner(w - 2.5, QUANTILE_POLY, COUNT_OF(QUANTILE_POLY));
    vm tail = vd_less(vd_set(5), w);
    if (vm_any(tail)) {
        vd level = vd_log(vd_min(vd_set(750), w));
        vd ratio = vd_horner(level - 2.5, QUANTILE_TAIL_POLY, COUNT_OF(QUANTILE_TAIL_POLY));
        vm remote = vd_less(vd_set(30), w);
        if (vm_any(remote))
            ratio = vd_select(
                remote, vd_horner(level - 5.0, QUANTILE_FAR_POLY, COUNT_OF(QUANTILE_FAR_POLY)),
                ratio);
        vd far = vd_sqrt(w) * ratio;
        x = vd_select(tail, vd_flip(far, vd_bits(side)), x);
    }
    return x;
}

#endif
