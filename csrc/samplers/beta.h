/* The beta distribution: X/(X + Y) for independent gammas X and Y. */
#ifndef CMC_BETA_H
#define CMC_BETA_H

#include "samplers/gamma.h"

/* Halving keeps the sum finite for the largest shapes. */
CMC_INLINE vd beta_ratio(vd x, vd y) { return 0.5 * x / (0.5 * x + 0.5 * y); }

/* Small shapes make both gammas underflow, so their ratio is formed in logarithms. */
CMC_INLINE vd boosted_beta(vd a, vd b, vd x, vd y, vu x_word, vu y_word) {
    vd least = vd_min(a, b);
    vd boosts = (log_boost(a, x_word) * (least / a) - log_boost(b, y_word) * (least / b)) / least;
    vd log_odds = vd_log(x) - vd_log(y) + boosts, odds = vd_exp(-vd_abs(log_odds));
    vd smaller = odds / (1.0 + odds);
    return vd_select(vd_less(log_odds, vd_set(0)), smaller, 1.0 - smaller);
}

/* Parameters: the two shapes. */
static void draw_beta(cmc_batch *batch, uint64_t *out) {
    column first = batch->param[0], second = batch->param[1];
    uint64_t *others = scratch_row(batch, 0);
    uint64_t *x_words = scratch_row(batch, 1), *y_words = scratch_row(batch, 2);
    unboosted_gammas(batch, first, 0, x_words, out);
    unboosted_gammas(batch, second, GAMMA_PLANES, x_words, others);

    int boosted = any_boosted(batch, first) || any_boosted(batch, second);
    if (boosted) {
        fetch(batch, 2, x_words);
        fetch(batch, GAMMA_PLANES + 2, y_words);
    }
    for (size_t i = 0, count = batch->count; i < count; i += LANES) {
        vd x = vd_load(out + i), y = vd_load(others + i), value = beta_ratio(x, y);
        if (boosted) {
            vd a = column_reals(first, i), b = column_reals(second, i);
            vd small = boosted_beta(a, b, x, y, vu_load(x_words + i), vu_load(y_words + i));
            value = vd_select(is_boosted(vd_min(a, b)), small, value);
        }
        vd_store(out + i, value);
    }
}

#endif
