/* The vector math functions, applied to whole arrays. */
#ifndef CMC_MAPS_H
#define CMC_MAPS_H

#include "math/exp.h"
#include "math/log.h"
#include "math/sincospi.h"

/* Runs f over x, which may be `out` itself. The last vector is padded with its first value. */
CMC_INLINE void map_array(vd (*f)(vd, const void *), const void *context, const double *x,
                          double *out, size_t count) {
    size_t whole = count - count % LANES;
    for (size_t i = 0; i < whole; i += LANES)
        vd_store(out + i, f(vd_load(x + i), context));
    if (whole < count) {
        vd last = vd_set(x[whole]);
        memcpy(&last, x + whole, (count - whole) * sizeof *x);
        last = f(last, context);
        memcpy(out + whole, &last, (count - whole) * sizeof *x);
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

CMC_INLINE vd apply_function(vd x, const void *function) {
    switch (*(const cmc_function *)function) {
    case CMC_LOG:
        return vd_log_any(x);
    case CMC_EXP:
        return vd_exp(x);
    case CMC_SINPI:
        return vd_sinpi(x);
    default:
        return vd_cospi(x);
    }
}

static void apply(cmc_function function, const double *x, double *out, size_t count) {
    map_array(apply_function, &function, x, out, count);
}

#endif
