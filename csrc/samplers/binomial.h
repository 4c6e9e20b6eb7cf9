/* The binomial distribution. counts.h describes the methods, which count the rarer outcome.
 * Parameters: the number of trials, as an integer, and the chance of success. */
#ifndef CMC_BINOMIAL_H
#define CMC_BINOMIAL_H

#include "samplers/counts.h"

CMC_INLINE vd rarer_chance(const vu *param) {
    vd p = vd_from_bits(param[1]);
    return vd_min(p, 1.0 - p);
}

CMC_INLINE vd binomial_mean(const vu *param) {
    return vd_from_whole(param[0]) * rarer_chance(param);
}

static void binomial_ladder(const vu *param, ladder *start) {
    vd n = vd_from_whole(param[0]), p = rarer_chance(param);
    start->constant[0] = n, start->constant[1] = p / (1.0 - p);
    start->mass = start->total = vd_exp(vd_max(n * vd_log1p(-p), vd_set(-2 * LADDER_MEAN)));
}

CMC_INLINE vd binomial_ratio(const vd n_and_odds[3], double k, double inverse) {
    return (n_and_odds[0] - k) * n_and_odds[1] * inverse;
}

CMC_INLINE vd binomial_sd(const vu *param) {
    return vd_sqrt(binomial_mean(param) * (1.0 - rarer_chance(param)));
}

CMC_INLINE hat binomial_hat(const vu *param) {
    vd b = 1.15 + 2.53 * binomial_sd(param);
    vd a = -0.0873 + 0.0248 * b + 0.01 * rarer_chance(param);
    return (hat){binomial_mean(param), vd_set(0.5), a, b, 0.92 - 4.2 / b};
}

static vm attempt_binomial(const vu word[4], const vu *param, vu *value) {
    hat h = binomial_hat(param);
    candidate c = hat_candidate(h, word[0], word[1]);
    vd others = vd_from_whole(param[0]) - h.mean;
    vd mode_gap = vd_floor(h.mean + rarer_chance(param)) - h.mean;

    /* The candidate's mass over the mode's is exp(exponent)/sqrt(spread). */
    vd exponent = saddle_exponent(h.mean, mode_gap) + saddle_exponent(others, -mode_gap) -
                  saddle_exponent(h.mean, c.gap) - saddle_exponent(others, -c.gap);
    vd k = h.mean + c.gap, rest = others - c.gap;
    vd spread = k * rest / ((h.mean + mode_gap) * (others - mode_gap));
    vd area = (2.83 + 5.1 / h.b) * binomial_sd(param);
    vd height = open_unit(word[1]) * area * vd_sqrt(vd_abs(spread));
    *value = c.count;
    return c.sure |
           (vd_less(vd_set(0.5), vd_min(k, rest)) & vd_less(height, c.slope * vd_exp(exponent)));
}

/* Uses one row of working space. */
static void binomials(cmc_batch *b, column n, column p, double large, uint64_t *row,
                      uint64_t *out) {
    count_law law = {binomial_mean, binomial_ladder, binomial_ratio, binomial_hat, large};
    draw_counts(b, law, &(rejection){attempt_binomial, 2, {n, p}, 0, row}, out);
    if (!p.step && double_of(p.values[0]) <= 0.5)
        return;
    for (size_t i = 0, count = b->count; i < count; i += LANES) {
        vu k = vu_load(out + i);
        vm flipped = vd_less(vd_set(0.5), column_reals(p, i));
        vu_store(out + i, vu_select(flipped, column_words(n, i) - k, k));
    }
}

static void draw_binomial(cmc_batch *b, uint64_t *out) {
    binomials(b, b->param[0], b->param[1], LADDER_MEAN, scratch_row(b, 0), out);
}

#endif
