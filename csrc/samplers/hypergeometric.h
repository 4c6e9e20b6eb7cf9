/* The hypergeometric distribution. Parameters, as doubles: the good items, the bad ones, and the
 * size of the sample.
 *
 * Colour against being drawn is a table of four cells with fixed margins. The methods count the
 * cell of the two smaller margins: by inversion for a mean under LADDER_MEAN, and above it by a
 * ratio of uniforms (Stadlober, "The ratio of uniforms approach for generating discrete random
 * variates", 1990), with the test in the saddle-point form of counts.h. */
#ifndef CMC_HYPERGEOMETRIC_H
#define CMC_HYPERGEOMETRIC_H

#include "samplers/counts.h"

typedef struct {
    vd colour, group; /* the smaller margins */
    vd neither;       /* the opposite cell, when this one is 0 */
    vd all;           /* at least 1 */
} margins;

CMC_INLINE margins margins_of(const vu *param) {
    vd good = vd_from_bits(param[0]), bad = vd_from_bits(param[1]), n = vd_from_bits(param[2]);
    vd all = good + bad, colour = vd_min(good, bad), group = vd_min(n, all - n);
    return (margins){colour, group, all - colour - group, vd_max(all, vd_set(1))};
}

CMC_INLINE vd hypergeometric_mean(const vu *param) {
    margins m = margins_of(param);
    return m.colour * m.group / m.all;
}

/* P(0) as the chance that each of `draws` items misses the larger of the two margins. */
CMC_INLINE vd miss_by_product(margins m, vd draws) {
    vd others = m.all - vd_max(m.colour, m.group), above = vd_set(1), below = above;
    for (int i = 0; i < LADDER_RUNGS && vm_any(vd_less(vd_set(i), draws)); i++) {
        vm drawn = vd_less(vd_set(i), draws);
        above *= vd_select(drawn, others - (double)i, vd_set(1));
        below *= vd_select(drawn, m.all - (double)i, vd_set(1));
        if (i % 16 == 15) /* before either overflows */
            above /= below, below = vd_set(1);
    }
    return above / below;
}

/* P(0) = a! b!/(c! N!), by Stirling's series, with the large terms cancelled beforehand. */
static vd miss_by_series(const margins *m) {
    vd c = vd_max(m->neither, vd_set(1)), a = c + m->group, b = c + m->colour, all = m->all;
    vd exponent = c * vd_log1p(m->colour * m->group / (c * all)) +
                  m->group * vd_log1p(-m->colour / all) + m->colour * vd_log1p(-m->group / all);
    vd remainder = stirling_remainder(1.0 / a) + stirling_remainder(1.0 / b) -
                   stirling_remainder(1.0 / c) - stirling_remainder(1.0 / all);
    return vd_exp(vd_max(exponent + remainder, vd_set(-4 * LADDER_MEAN))) *
           vd_sqrt(a * b / (c * all));
}

static void hypergeometric_ladder(const vu *param, ladder *start) {
    margins m = margins_of(param);
    vd draws = vd_min(m.colour, m.group);
    vm long_way = vd_less(vd_set(32), vd_min(draws, m.neither));
    long_way |= vd_at_most(vd_set(LADDER_MEAN), hypergeometric_mean(param));
    vd none = miss_by_product(m, vd_keep(vm_not(long_way), draws));
    if (vm_any(long_way))
        none = vd_select(long_way, miss_by_series(&m), none);
    *start = (ladder){none, none, {m.colour, m.group, m.neither + 1.0}};
}

CMC_INLINE vd hypergeometric_ratio(const vd c[3], double k, double inverse) {
    return (c[0] - k) * (c[1] - k) * inverse / (c[2] + k);
}

/* The mass at mean + gap is exp(-exponent)/sqrt(product), up to a constant. */
static vd table_exponent(const vd means[4], vd gap, vd *product) {
    vd exponent = vd_set(0);
    *product = vd_set(1);
    for (int cell = 0; cell < 4; cell++, gap = -gap) {
        exponent += saddle_exponent(means[cell], gap);
        *product *= vd_max(means[cell] + gap, vd_set(1));
    }
    return exponent;
}

static vm attempt_hypergeometric(const vu word[4], const vu *param, vu *value) {
    const double two_root_2_over_e = 1.7155277699214135, margin = 0.8989161620588988;
    margins m = margins_of(param);
    vd mean = hypergeometric_mean(param);
    vd means[4] = {mean, m.colour - mean, m.neither + mean, m.group - mean};
    vd variance = mean * means[2] / (m.all - 1.0);
    vd width = two_root_2_over_e * vd_sqrt(variance + 0.5) + margin;
    vd u = open_unit(word[0]), k = vd_floor(mean + 0.5 + width * (open_unit(word[1]) - 0.5) / u);
    vd mode = vd_floor((m.colour + 1.0) * (m.group + 1.0) / (m.all + 2.0));

    /* An empty cell has a chance under 1e-55. */
    vm inside = vd_less(vd_set(0), k) & vd_less(k, vd_min(m.colour, m.group));
    k = vd_select(inside, k, mode);
    vd at_mode, at_k;
    vd exponent =
        table_exponent(means, mode - mean, &at_mode) - table_exponent(means, k - mean, &at_k);
    *value = vu_from_small(k);
    return inside & vd_less(u * u * vd_sqrt(at_k / at_mode), vd_exp(exponent));
}

/* Uses one row of working space. */
static void hypergeometrics(cmc_batch *b, const column p[3], uint64_t *row, uint64_t *out) {
    count_law law = {hypergeometric_mean, hypergeometric_ladder, hypergeometric_ratio, NULL,
                     LADDER_MEAN};
    draw_counts(b, law, &(rejection){attempt_hypergeometric, 2, {p[0], p[1], p[2]}, 0, row}, out);
    for (size_t i = 0, count = b->count; i < count; i += LANES) {
        vd good = column_reals(p[0], i), bad = column_reals(p[1], i), n = column_reals(p[2], i);
        vd k = vd_from_small(vu_load(out + i));
        k = vd_select(vd_less(good + bad - n, n), vd_min(good, bad) - k, k);
        vu_store(out + i, vu_from_small(vd_select(vd_less(bad, good), n - k, k)));
    }
}

static void draw_hypergeometric(cmc_batch *b, uint64_t *out) {
    hypergeometrics(b, b->param, scratch_row(b, 0), out);
}

#endif
