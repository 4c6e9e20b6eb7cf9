/* What the Poisson and the binomial share: inversion for a mean under LADDER_MEAN, and above
 * it transformed rejection (Hormann, "The transformed rejection method for generating Poisson
 * random variables" and "The generation of binomial random variates", both 1993).
 *
 * The papers' acceptance tests subtract log factorials, which cancel ruinously at large means.
 * Ours use the saddle-point form (Loader, "Fast and accurate computation of binomial
 * probabilities", 2000), which needs only the distance from the mean. */
#ifndef CMC_COUNTS_H
#define CMC_COUNTS_H

#include "math/exp.h"
#include "math/log.h"
#include "samplers/ladder.h"
#include "samplers/settle.h"

/* A candidate is floor((2 a/(1/2 - |u|) + b) u + mean + shift) for u in (-1/2, 1/2). */
typedef struct {
    vd mean, shift, a, b;
    vd sure_height; /* under which a central candidate is always accepted */
} hat;

typedef struct {
    vu count;
    vd gap;   /* the count less the mean */
    vd slope; /* of the transformation */
    vm sure;
} candidate;

CMC_INLINE candidate hat_candidate(hat h, vu word, vu height_word) {
    vd u = open_unit(word) - 0.5, margin = 0.5 - vd_abs(u), reach = h.a / margin;
    /* The whole part of the mean stays an integer, so large counts keep their last digits. */
    vd base = vd_floor(h.mean), fraction = h.mean - base;
    vd offset = vd_floor(vd_fma(2.0 * reach + h.b, u, fraction + h.shift));
    return (candidate){
        .count = vu_from_whole(base) + vu_from_small(offset),
        .gap = offset - fraction,
        .slope = reach / margin + h.b,
        .sure =
            vd_at_most(vd_set(0.07), margin) & vd_at_most(open_unit(height_word), h.sure_height),
    };
}

/* log k! - log(sqrt(2 pi k) (k/e)^k) + k log(k/mean) + mean - k, for k = mean + gap >= 1.
 * Stirling's series is off by 1e-16 at k = 30; smaller counts have a chance under 1e-25. */
CMC_INLINE vd saddle_exponent(vd mean, vd gap) {
    static const double odd_inverses[] = {1. / 3,  1. / 5,  1. / 7, 1. / 9,
                                          1. / 11, 1. / 13, 1. / 15};
    static const double stirling[] = {1. / 12, -1. / 360, 1. / 1260, -1. / 1680};
    vd k = vd_max(mean + gap, vd_set(1)), inverse = 1.0 / k, v = gap / (k + mean);
    vd deviance =
        v * (gap + 2.0 * k * (v * v) * vd_horner(v * v, odd_inverses, COUNT_OF(odd_inverses)));
    vm far = vd_less(vd_set(0.1), vd_abs(v));
    if (vm_any(far))
        deviance = vd_select(far, k * vd_log(k / mean) - gap, deviance);
    return deviance + inverse * vd_horner(inverse * inverse, stirling, COUNT_OF(stirling));
}

typedef struct {
    vd (*mean)(const vu param[2]);
    ladder (*ladder)(const vu param[2]);
    hat (*hat)(const vu param[2]);
    vm (*attempt)(const vu word[4], const vu param[2], vu *value);
} count_law;

CMC_INLINE void draw_counts(cmc_batch *b, count_law law, column first, column second,
                            uint64_t *out) {
    size_t count = b->count;
    int varies = first.step || second.step;
    vu param[2] = {column_words(first, 0), column_words(second, 0)};
    double mean = vd_first(law.mean(param));

    /* A table costs about as much as 8,000 steps of the search. */
    if (!varies && mean < LADDER_MEAN && (b->table.ready || (double)count * (mean + 8) > 8000)) {
        if (!b->table.ready)
            ladder_tabulate(law.ladder(param), &b->table);
        fetch(b, 0, out);
        ladder_look_up(&b->table, out, count);
        return;
    }

    fetch(b, 0, out);
    uint64_t *heights = NULL;
    hat h = {0};
    for (size_t i = 0; i < count; i += LANES) {
        param[0] = column_words(first, i), param[1] = column_words(second, i);
        vu word = vu_load(out + i), value = word;
        vm small = vd_less(law.mean(param), vd_set(LADDER_MEAN)), sure = small;
        if (!vm_all(small)) {
            if (!heights)
                fetch(b, 1, heights = scratch_row(b, 0));
            if (varies || i == 0)
                h = law.hat(param);
            candidate c = hat_candidate(h, word, vu_load(heights + i));
            value = c.count;
            sure |= c.sure;
        }
        if (vm_any(small)) {
            vd u = vd_select(small, unit(word), vd_set(-1));
            value = vu_select(small, ladder_search(law.ladder(param), u), value);
        }
        leave_open(b, i, store_sure(out, i, sure, value));
    }
    if (heights)
        settle(b, &(rejection){law.attempt, {first, second}, 0, heights}, out);
}

#endif
