/* The noncentral chi-square distribution, and the F distributions, which are quotients.
 *
 * Everything here is halved: half a chi-square is a gamma whose shape h is half the degrees of
 * freedom. Each h is at least 1e-301, so that the logarithm of a boost is finite. */
#ifndef CMC_CHISQUARE_H
#define CMC_CHISQUARE_H

#include "samplers/gamma.h"
#include "samplers/poisson.h"

#define NONCENTRAL_PLANES (GAMMA_PLANES + 3)

/* Beyond this noncentrality, one degree of freedom more or less changes no digit. */
#define NONCENTRAL_FAR 1e18

/* One degree of freedom can carry all the noncentrality, as the square of a shifted normal.
 * With fewer, a Poisson count adds to the shape. */
CMC_INLINE vm has_normal_part(vd h, vd noncentrality) {
    return vd_less(vd_set(0.5), h) | vd_less(vd_set(NONCENTRAL_FAR), noncentrality);
}

/* Writes half a noncentral chi-square in the manner of gammas_apart, using rows 0 and 1.
 * Planes: the gamma, the normal, and the Poisson. */
static int noncentral_apart(cmc_batch *b, column h, column noncentrality, uint64_t *log_boosts,
                            uint64_t *out) {
    uint64_t *shapes = scratch_row(b, 0), *row = scratch_row(b, 1);
    size_t count = b->count;
    int any_normal = 0, any_poisson = 0;
    for (size_t i = 0; i < count; i += LANES) {
        vm normal = has_normal_part(column_reals(h, i), column_reals(noncentrality, i));
        any_normal |= vm_any(normal), any_poisson |= !vm_all(normal);
        vd_store(row + i, vd_keep(vm_not(normal), 0.5 * column_reals(noncentrality, i)));
    }
    size_t step = h.step | noncentrality.step;
    if (any_poisson)
        poissons(b, (column){row, step}, LADDER_MEAN, GAMMA_PLANES + 1, log_boosts, shapes);
    for (size_t i = 0; i < count; i += LANES) {
        vd half = column_reals(h, i),
           added = any_poisson ? vd_from_whole(vu_load(shapes + i)) : half;
        vm normal = has_normal_part(half, column_reals(noncentrality, i));
        vd_store(shapes + i, vd_select(normal, vd_max(half - 0.5, vd_set(1e-301)), half + added));
    }
    int boosted = gammas_apart(b, (column){shapes, step | (size_t)any_poisson}, 0, log_boosts, out);
    if (!any_normal)
        return boosted;

    standard_normals(b, GAMMA_PLANES, row);
    for (size_t i = 0; i < count; i += LANES) {
        vd lambda = column_reals(noncentrality, i), z = vd_load(row + i) + vd_sqrt(lambda);
        vd g = vd_load(out + i), sum = g;
        vm normal = has_normal_part(column_reals(h, i), lambda);
        if (boosted) {
            sum *= vd_exp(vd_load(log_boosts + i));
            vd_store(log_boosts + i, vd_keep(vm_not(normal), vd_load(log_boosts + i)));
        }
        vd_store(out + i, vd_select(normal, sum + 0.5 * z * z, g));
    }
    return boosted;
}

/* Parameters: h and the noncentrality. */
static void draw_noncentral_chisquare(cmc_batch *b, uint64_t *out) {
    uint64_t *log_boosts = scratch_row(b, 2);
    int boosted = noncentral_apart(b, b->param[0], b->param[1], log_boosts, out);
    for (size_t i = 0, count = b->count; i < count; i += LANES) {
        vd x = vd_load(out + i);
        vd_store(out + i, 2.0 * (boosted ? x * vd_exp(vd_load(log_boosts + i)) : x));
    }
}

/* Turns the numerators in `out` into F variates, using rows 0 and 1. The boosts come last, as two
 * gammas that both underflow can have any quotient. `log_boosts` is NULL if all are 0. */
static void divide_by_gammas(cmc_batch *b, int plane, const uint64_t *log_boosts, uint64_t *out) {
    column above = b->param[0], below = b->param[1];
    uint64_t *gammas = scratch_row(b, 0), *own_boosts = scratch_row(b, 1);
    int boosted = gammas_apart(b, below, plane, own_boosts, gammas);
    for (size_t i = 0, count = b->count; i < count; i += LANES) {
        vd x = vd_load(out + i) / column_reals(above, i) *
               (column_reals(below, i) / vd_load(gammas + i));
        x = vd_min(vd_max(x, vd_set(DBL_MIN)), vd_set(DBL_MAX));
        if (boosted || log_boosts)
            x *= vd_exp((log_boosts ? vd_load(log_boosts + i) : vd_set(0)) -
                        (boosted ? vd_load(own_boosts + i) : vd_set(0)));
        vd_store(out + i, x);
    }
}

/* Parameters: the h of the numerator and of the denominator. */
static void draw_f(cmc_batch *b, uint64_t *out) {
    uint64_t *log_boosts = scratch_row(b, 2);
    int boosted = gammas_apart(b, b->param[0], 0, log_boosts, out);
    divide_by_gammas(b, GAMMA_PLANES, boosted ? log_boosts : NULL, out);
}

/* Parameters: the same, and the noncentrality. */
static void draw_noncentral_f(cmc_batch *b, uint64_t *out) {
    uint64_t *log_boosts = scratch_row(b, 2);
    int boosted = noncentral_apart(b, b->param[0], b->param[2], log_boosts, out);
    divide_by_gammas(b, NONCENTRAL_PLANES, boosted ? log_boosts : NULL, out);
}

#endif
