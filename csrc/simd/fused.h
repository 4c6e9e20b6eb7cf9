/* Fused multiply-add in software, for CPUs without the instruction. Some C runtimes round theirs
 * wrongly, and the others switch the rounding mode, which is slow.
 *
 * The method is Boldo and Melquiond's ("Emulation of a FMA and correctly rounded sums: proved
 * algorithms using rounding to odd", 2008): a sum that is rounded to odd keeps, in its last bit,
 * all that a later rounding needs to know. */
#ifndef CMC_FUSED_H
#define CMC_FUSED_H

#include "common.h"

/* A number that is exactly high + low, of which high is the nearest double. */
typedef struct {
    double high, low;
} double_pair;

CMC_INLINE double_pair exact_sum(double a, double b) {
    double sum = a + b, b_part = sum - a;
    return (double_pair){sum, (a - (sum - b_part)) + (b - b_part)};
}

/* The upper 26 bits, by Veltkamp's splitting. */
CMC_INLINE double upper_half(double x) {
    double spread = x * (0x1p27 + 1);
    return spread - (spread - x);
}

/* Dekker's product, which must neither overflow nor come near to underflow. */
CMC_INLINE double_pair exact_product(double a, double b) {
    double a1 = upper_half(a), a2 = a - a1, b1 = upper_half(b), b2 = b - b1, product = a * b;
    return (double_pair){product, (((a1 * b1 - product) + a1 * b2) + a2 * b1) + a2 * b2};
}

/* The number itself if it is a double, and otherwise that of its two neighbours which is odd. */
CMC_INLINE double round_to_odd(double_pair x) {
    uint64_t bits = bits_of(x.high), inexact = x.low != 0;
    uint64_t rounded_outwards = (bits ^ bits_of(x.low)) >> 63 & inexact;
    return double_of((bits - rounded_outwards) | inexact);
}

/* `high` is the rounded a b + c, and `low` has the sign of what that leaves. */
CMC_INLINE double_pair fuse(double a, double b, double c) {
    double_pair product = exact_product(a, b), sum = exact_sum(c, product.high);
    return exact_sum(sum.high, round_to_odd(exact_sum(sum.low, product.low)));
}

/* Scales everything to about 1, and the result back with no second rounding. */
static double fuse_at_extremes(double a, double b, double c) {
    if (a == 0 || b == 0 || !isfinite(a) || !isfinite(b))
        return a * b + c;
    if (c == 0 || !isfinite(c))
        return c == 0 ? a * b : c;
    int a_power, b_power, c_power;
    double a_digits = frexp(a, &a_power), b_digits = frexp(b, &b_power);
    double c_digits = frexp(c, &c_power);
    int power = a_power + b_power, gap = c_power - power;
    if (gap > 60) /* the product is under a quarter of c's last place */
        return c;
    double_pair x = fuse(a_digits, b_digits, ldexp(c_digits, gap < -200 ? -200 : gap));
    if (power >= -600)
        return ldexp(x.high, power);

    /* Only this multiplication rounds. If it meets a tie, what was left decides. */
    double large = ldexp(x.high, power + 600), result = large * 0x1p-600, half_step = 0x1p-475;
    if (x.low != 0 && fabs(large - result * 0x1p600) == half_step)
        return copysign((large + copysign(half_step, x.low)) * 0x1p-600, large);
    return result;
}

static double software_fma(double a, double b, double c) {
    if (CMC_LIKELY(fabs(a * b) > 0x1p-900 && fabs(a) + fabs(b) + fabs(c) < 0x1p500))
        return fuse(a, b, c).high;
    return fuse_at_extremes(a, b, c);
}

/* A double holds the product of two floats exactly. */
static float software_fmaf(float a, float b, float c) {
    double_pair sum = exact_sum((double)a * b, c);
    return (float)(isfinite(sum.high) ? round_to_odd(sum) : sum.high);
}

#endif
