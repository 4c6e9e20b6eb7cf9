/* The distributions that are one formula of a uniform number or of a standard exponential. */
#ifndef CMC_INVERSIONS_H
#define CMC_INVERSIONS_H

#include "math/sincospi.h"
#include "samplers/exponential.h"

/* x is a word, or the bits of an exponential; p holds the parameters. */
typedef vd formula(vu x, const vd *p);

CMC_INLINE void apply_formula(const cmc_batch *b, formula *f, uint64_t *out) {
    column p[CMC_PARAMS] = {b->param[0], b->param[1], b->param[2]};
    for (size_t i = 0, count = b->count; i < count; i += LANES) {
        vd reals[CMC_PARAMS] = {column_reals(p[0], i), column_reals(p[1], i),
                                column_reals(p[2], i)};
        vd_store(out + i, f(vu_load(out + i), reals));
    }
}

#define ON_WORDS(f)                                                                                \
    static void draw_##f(cmc_batch *b, uint64_t *out) {                                            \
        fetch(b, 0, out);                                                                          \
        apply_formula(b, f, out);                                                                  \
    }

#define ON_EXPONENTIALS(f)                                                                         \
    static void draw_##f(cmc_batch *b, uint64_t *out) {                                            \
        ziggurat_exponentials(b, out);                                                             \
        apply_formula(b, f, out);                                                                  \
    }

/* Parameters: the location and the scale. Bit 11 gives the sign. */
CMC_INLINE vd laplace(vu word, const vd *p) {
    return p[0] + p[1] * vd_flip(vd_log(open_unit(word)), word << 52);
}
ON_WORDS(laplace)

/* Parameters: the location and the scale. */
CMC_INLINE vd logistic(vu word, const vd *p) {
    return p[0] + p[1] * vd_log(open_unit(word) / (1.0 - open_unit(word)));
}
ON_WORDS(logistic)

CMC_INLINE vd cauchy(vu word, const vd *p) {
    (void)p;
    vd sine, cosine;
    vd_sincospi(open_unit(word) - 0.5, &sine, &cosine);
    return sine / cosine;
}
ON_WORDS(cauchy)

/* Parameters: the left end, the mode and the right end. */
CMC_INLINE vd triangular(vu word, const vd *p) {
    vd u = open_unit(word), width = p[2] - p[0];
    vm rising = vd_less(u * width, p[1] - p[0]);
    vd side = vd_select(rising, p[1] - p[0], p[2] - p[1]) / width;
    vd reach = width * vd_sqrt(side * vd_select(rising, u, 1.0 - u));
    return vd_min(vd_max(vd_select(rising, p[0] + reach, p[2] - reach), p[0]), p[2]);
}
ON_WORDS(triangular)

/* The exponential is 0 once in 2^52 draws. */
CMC_INLINE vd log_exponential(vu e) { return vd_log(vd_max(vd_from_bits(e), vd_set(0x1p-64))); }

/* Parameter: the shape. As in NumPy, a shape of 0 gives 0. */
CMC_INLINE vd weibull(vu e, const vd *p) {
    return vd_keep(vd_less(vd_set(0), p[0]), vd_exp(log_exponential(e) / p[0]));
}
ON_EXPONENTIALS(weibull)

/* Parameters: the location and the scale. */
CMC_INLINE vd gumbel(vu e, const vd *p) { return p[0] - p[1] * log_exponential(e); }
ON_EXPONENTIALS(gumbel)

/* Parameter: the shape. */
CMC_INLINE vd pareto(vu e, const vd *p) { return vd_expm1(vd_from_bits(e) / p[0]); }
ON_EXPONENTIALS(pareto)

/* Parameter: the exponent. */
CMC_INLINE vd power(vu e, const vd *p) { return vd_exp(-vd_from_bits(e) / p[0]); }
ON_EXPONENTIALS(power)

/* Parameter: the scale. */
CMC_INLINE vd rayleigh(vu e, const vd *p) { return p[0] * vd_sqrt(2.0 * vd_from_bits(e)); }
ON_EXPONENTIALS(rayleigh)

#endif
