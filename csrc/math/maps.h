/* The vector math functions, applied to whole arrays. */
#ifndef CMC_MAPS_H
#define CMC_MAPS_H

#include "math/atan.h"
#include "math/gaussian.h"
#include "math/sincospi.h"

/* Runs f over x, which may be `out` itself. The last vector is padded with the last value. */
CMC_INLINE void map_array(vd (*f)(vd), const double *x, double *out, size_t count) {
    size_t whole = count - count % LANES;
    for (size_t i = 0; i < whole; i += LANES)
        vd_store(out + i, f(vd_load(x + i)));
    if (whole < count) {
        double padded[LANES];
        for (size_t lane = 0; lane < LANES; lane++)
            padded[lane] = x[min_size(whole + lane, count - 1)];
        vd_store_part(out + whole, f(vd_load(padded)), count - whole);
    }
}

CMC_INLINE vd vd_sinpi(vd x) {
    vd sine, cosine;
    vd_sincospi(x, &sine, &cosine);
    return sine;
}

CMC_INLINE vd vd_cospi(vd x) {
    vd sine, cosine;
    vd_sincospi(x, &sine, &cosine);
    return cosine;
}

CMC_INLINE vd vd_atan(vd x) { return vd_atan_ratio(x, vd_set(1)); }

static void apply(cmc_function function, const double *x, double *out, size_t count) {
    switch (function) {
    case CMC_LOG:
        map_array(vd_log_any, x, out, count);
        break;
    case CMC_LOG1P:
        map_array(vd_log1p, x, out, count);
        break;
    case CMC_EXP:
        map_array(vd_exp, x, out, count);
        break;
    case CMC_EXPM1:
        map_array(vd_expm1, x, out, count);
        break;
    case CMC_ATAN:
        map_array(vd_atan, x, out, count);
        break;
    case CMC_SINPI:
        map_array(vd_sinpi, x, out, count);
        break;
    case CMC_COSPI:
        map_array(vd_cospi, x, out, count);
        break;
    case CMC_MILLS:
        map_array(vd_mills, x, out, count);
        break;
    case CMC_NORMAL_CDF:
        map_array(vd_normal_cdf, x, out, count);
        break;
    case CMC_NORMAL_QUANTILE:
        map_array(vd_normal_quantile, x, out, count);
        break;
    }
}

#endif
