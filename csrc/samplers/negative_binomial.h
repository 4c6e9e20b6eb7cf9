/* The negative binomial distribution: a Poisson count whose mean is a gamma variate. */
#ifndef CMC_NEGATIVE_BINOMIAL_H
#define CMC_NEGATIVE_BINOMIAL_H

#include "samplers/gamma.h"
#include "samplers/poisson.h"

/* Parameters: the gamma's shape n and scale (1 - p)/p. Planes: the gamma, then the Poisson. */
static void draw_negative_binomial(cmc_batch *b, uint64_t *out) {
    uint64_t *means = scratch_row(b, 1);
    draw_gamma(b, means);
    for (size_t i = 0, count = b->count; i < count; i += LANES)
        vd_store(means + i, vd_min(vd_load(means + i), vd_set(POISSON_MOST)));
    poissons(b, (column){means, 1}, REJECTION_MEAN, GAMMA_PLANES, scratch_row(b, 0), out);
}

#endif
