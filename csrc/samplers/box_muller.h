/* Pairs of standard normals by Box and Muller (1958): sqrt(-2 log u) (cos t, sin t). */
#ifndef CMC_BOX_MULLER_H
#define CMC_BOX_MULLER_H

#include "math/log.h"
#include "math/sincospi.h"
#include "samplers/batch.h"

/* The radius comes from plane 0 and reaches 8.57; the angle comes from plane 1. */
static void draw_box_muller(cmc_batch *b, uint64_t *out) {
    uint64_t *first = scratch_row(b, 0), *second = scratch_row(b, 1);
    size_t count = b->count;
    fetch(b, 0, first);
    fetch(b, 1, second);
    for (size_t i = 0; i < count; i += LANES) {
        vd radius = vd_sqrt(-2.0 * vd_log(open_unit(vu_load(first + i)))), sine, cosine;
        vd_sincospi(2.0 * unit(vu_load(second + i)), &sine, &cosine);
        vd_store(first + i, radius * cosine);
        vd_store(second + i, radius * sine);
    }
    for (size_t i = 0; i < count; i++) {
        out[2 * i] = first[i];
        out[2 * i + 1] = second[i];
    }
}

/* Below this, half a word leaves u fewer bits than a float holds. */
#define COARSE_RADIUS 512

/* Redoes the radius of a rare far-out pair with 52 more bits, so the tails go on past 8. */
static void refine_radius(const cmc_batch *b, size_t i, uint64_t word, uint64_t *out) {
    vu side[4];
    side_words(b, 0, vu_set(i), vu_set(0), side);
    double steps = (double)(word >> 33);
    vd coarse = vd_log(vd_set((steps + 0.5) * 0x1p-31));
    vd fine = vd_log((steps + open_unit(side[0])) * 0x1p-31);

    float pair[2], stretch = (float)vd_first(vd_sqrt(fine / coarse));
    memcpy(pair, out + i, sizeof pair);
    pair[0] *= stretch;
    pair[1] *= stretch;
    memcpy(out + i, pair, sizeof pair);
}

static void refine_radii(const cmc_batch *b, size_t first, vw high, uint64_t *out) {
    uint64_t words[FLOAT_LANES];
    vw_store_halves(words, high, high);
    for (size_t i = first; i < min_size(first + FLOAT_LANES, b->count); i++)
        if (words[i - first] >> 32 < COARSE_RADIUS)
            refine_radius(b, i, words[i - first], out);
}

/* Two floats from each of FLOAT_LANES words, in place; returns the words' high halves.
 *
 * The high half gives the radius. The low half gives an angle within 45 degrees of an axis, and
 * with its last two bits, which axis. */
CMC_INLINE vw float_pairs(uint64_t *words) {
    vw low, high;
    vw_load_halves(words, &low, &high);
    vf u = vf_fma(vf_from_signed(high >> 1), vf_set(0x1p-31f), vf_set(0x1p-32f));
    vf radius = vf_sqrt(vf_log_times(-2, u)), sine, cosine;
    radius = vf_from_bits(vf_bits(radius) ^ (low << 30 & 0x80000000u));
    vf_sincospi(vf_from_signed(low) * 0x1p-33f, &sine, &cosine);
    vw_store_halves(words, vf_bits(radius * vf_select_odd(low, sine, cosine)),
                    vf_bits(radius * vf_select_odd(low, cosine, sine)));
    return high;
}

/* The rare call stands outside the inner loop, whose constants then stay in registers. */
static void draw_normal32(cmc_batch *b, uint64_t *out) {
    fetch(b, 0, out);
    for (size_t i = 0, count = b->count; i < count;) {
        vw high;
        do {
            high = float_pairs(out + i);
            i += FLOAT_LANES;
        } while (i < count && !vw_any_below(high, COARSE_RADIUS));
        if (vw_any_below(high, COARSE_RADIUS))
            refine_radii(b, i - FLOAT_LANES, high, out);
    }
}

#endif
