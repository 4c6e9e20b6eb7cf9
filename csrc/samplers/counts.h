/* What the Poisson and the binomial share, and in part the hypergeometric: inversion for a mean
 * under LADDER_MEAN, and above it transformed rejection (Hormann, "The transformed rejection method
 * for generating Poisson random variables" and "The generation of binomial random variates", both
 * 1993).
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

/* The least mean at which rejection is exact: a count of 0, which it never gives, has a chance
 * under 2^-57. Where means differ and no table can serve, it is also the faster from here on. */
#define REJECTION_MEAN 40

/* A table costs about as much as so many steps of the search. */
#define TABLE_COST 16000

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

/* log k! - log(sqrt(2 pi k) (k/e)^k), given 1/k. Stirling's series is off by 1e-16 at k = 30. */
CMC_INLINE vd stirling_remainder(vd inverse) {
    static const double stirling[] = {1. / 12, -1. / 360, 1. / 1260, -1. / 1680};
    return inverse * vd_horner(inverse * inverse, stirling, COUNT_OF(stirling));
}

/* That, plus k log(k/mean) + mean - k, for k = mean + gap >= 1. From REJECTION_MEAN on, the
 * series moves less than 1e-16 of the probability. */
static vd saddle_exponent(vd mean, vd gap) {
    static const double odd_inverses[] = {1. / 3,  1. / 5,  1. / 7, 1. / 9,
                                          1. / 11, 1. / 13, 1. / 15};
    vd k = vd_max(mean + gap, vd_set(1)), inverse = 1.0 / k, v = gap / (k + mean);
    vd deviance =
        v * (gap + 2.0 * k * (v * v) * vd_horner(v * v, odd_inverses, COUNT_OF(odd_inverses)));
    vm far = vd_less(vd_set(0.1), vd_abs(v));
    if (vm_any(far))
        deviance = vd_select(far, k * vd_log(k / mean) - gap, deviance);
    return deviance + stirling_remainder(inverse);
}

typedef struct {
    vd (*mean)(const vu *param);
    void (*ladder)(const vu *param, ladder *start);
    mass_ratio *ratio;
    hat (*hat)(const vu *param); /* for the cheap test, if there is one */
    double large;                /* the least mean for rejection */
} count_law;

/* Replaces the words of so many vectors by their values, where the mean is small. Returns whether
 * it is small everywhere. */
CMC_INLINE int search_small(count_law law, const column *columns, size_t i, int vectors,
                            uint64_t *out) {
    ladder start[ABREAST];
    vd u[ABREAST];
    vu count[ABREAST], param[CMC_PARAMS];
    vm small[ABREAST];
    int all = 1;
    for (int j = 0; j < vectors; j++) {
        size_t at = i + (size_t)j * LANES;
        load_columns(columns, at, param);
        small[j] = vd_less(law.mean(param), vd_set(law.large));
        all &= vm_all(small[j]);
        u[j] = vd_select(small[j], unit(vu_load(out + at)), vd_set(-1));
        if (vm_any(small[j]))
            law.ladder(param, start + j);
        else
            memset(start + j, 0, sizeof *start);
    }
    ladder_search_abreast(law.ratio, vectors, start, u, count);
    for (int j = 0; j < vectors; j++)
        store_sure(out, i + (size_t)j * LANES, small[j], count[j]);
    return all;
}

/* Leaves open the values of a large mean that the cheap test does not settle. */
CMC_INLINE void test_large(cmc_batch *b, count_law law, const rejection *r, uint64_t *out) {
    vu param[CMC_PARAMS];
    hat h = {0};
    for (size_t i = 0, count = b->count, varies = any_varies(r->param); i < count; i += LANES) {
        load_columns(r->param, i, param);
        vm open = vm_not(vd_less(law.mean(param), vd_set(law.large)));
        if (law.hat && vm_any(open)) {
            if (varies || i == 0)
                h = law.hat(param);
            candidate c = hat_candidate(h, vu_load(out + i), vu_load(r->second_words + i));
            store_sure(out, i, open & c.sure, c.count);
            open &= vm_not(c.sure);
        }
        leave_often_open(b, i, open);
    }
}

/* Reads two planes from r's first on, the second into the row that r names. */
CMC_INLINE void draw_counts(cmc_batch *b, count_law law, const rejection *r, uint64_t *out) {
    size_t count = b->count, i = 0;
    int varies = any_varies(r->param), all_small = 1;
    vu param[CMC_PARAMS];
    load_columns(r->param, 0, param);
    double mean = vd_first(law.mean(param));
    fetch(b, r->plane, out);

    if (!varies && mean >= law.large) {
        all_small = 0;
    } else if (!varies && (b->table->ready || (double)count * (mean + 16) > TABLE_COST)) {
        if (!b->table->ready) {
            ladder start;
            law.ladder(param, &start);
            ladder_tabulate(law.ratio, &start, b->table);
        }
        ladder_look_up(b->table, out, count);
    } else {
        for (; i + (ABREAST - 1) * LANES < count; i += ABREAST * LANES)
            all_small &= search_small(law, r->param, i, ABREAST, out);
        for (; i < count; i += LANES)
            all_small &= search_small(law, r->param, i, 1, out);
    }
    if (all_small)
        return;
    fetch(b, r->plane + 1, r->second_words);
    test_large(b, law, r, out);
    settle(b, r, out);
}

#endif
