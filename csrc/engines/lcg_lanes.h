/* The words of an LCG, many at a time: each lane skips ahead to its own word. */
#ifndef CMC_LCG_LANES_H
#define CMC_LCG_LANES_H

#include "engines/lcg.h"
#include "simd/simd.h"

/* (a x + c)/m and its remainder, for a, c and x below m < 2^32. The map's own a/m and c/m give a
 * quotient that is at most 1 short, as in Shoup's multiplication. */
CMC_INLINE vu lcg_divide(const vu map[4], vu x, vu m, vu *remainder) {
    vu quotient = (vu_mul32(map[2], x) + map[3]) >> 32;
    vu rest = vu_mul32(map[0], x) + map[1] - vu_mul32(quotient, m);
    vm is_short = vu_less_small(m - 1, rest);
    *remainder = rest - vd_bits(vd_keep(is_short, vd_from_bits(m)));
    return vu_count(quotient, is_short);
}

/* Under a power of two, x stands at the top of its word, so that overflow takes the remainder. */
CMC_INLINE vu lcg_step(const vu map[4], vu x, vu m, int binary) {
    if (binary)
        return map[0] * x + map[1];
    lcg_divide(map, x, m, &x);
    return x;
}

CMC_INLINE size_t lcg_words_under(int binary, cmc_lcg *lcg, size_t count, uint64_t *out) {
    const cmc_lcg_maps *maps = &lcg->maps;
    int digits = cmc_lcg_digits(lcg), top = binary ? 64 - lcg->modulus_bits : 0;
    vu m = vu_set(lcg->m), step[4], scale[4];
    for (int i = 0; i < 4; i++)
        step[i] = vu_set(maps->step[i]), scale[i] = vu_set(maps->scale[i]);

    uint64_t state = lcg->x << top, last[LANES];
    count -= count % CMC_LCG_LANES;
    for (size_t first = 0; first < count; first += CMC_LCG_LANES, state = last[LANES - 1]) {
        for (size_t lane = 0; lane < CMC_LCG_LANES; lane += ABREAST * LANES) {
            vu x[ABREAST], word[ABREAST], rest;
            CMC_UNROLL
            for (size_t j = 0; j < ABREAST; j++) {
                vu skip[4];
                for (int i = 0; i < 4; i++)
                    skip[i] = vu_load(maps->skip[i] + lane + j * LANES);
                x[j] = lcg_step(skip, vu_set(state), m, binary), word[j] = vu_set(0);
            }
            for (int wanted = 64;; wanted -= digits) {
                int taken = wanted < digits ? wanted : digits;
                CMC_UNROLL
                for (size_t j = 0; j < ABREAST; j++) {
                    vu leading = binary ? x[j] : lcg_divide(scale, x[j], m, &rest);
                    word[j] = word[j] << taken | leading >> ((binary ? 64 : digits) - taken);
                }
                if (wanted <= digits)
                    break;
                CMC_UNROLL
                for (size_t j = 0; j < ABREAST; j++)
                    x[j] = lcg_step(step, x[j], m, binary);
            }
            CMC_UNROLL
            for (size_t j = 0; j < ABREAST; j++)
                vu_store(out + first + lane + j * LANES, word[j]);
            vu_store(last, x[ABREAST - 1]);
        }
    }
    lcg->x = state >> top;
    return count;
}

static size_t lcg_words(void *engine, size_t count, uint64_t *out) {
    cmc_lcg *lcg = engine;
    if (cmc_lcg_is_binary(lcg))
        return lcg_words_under(1, lcg, count, out);
    return lcg->modulus_bits <= 32 ? lcg_words_under(0, lcg, count, out) : 0;
}

#endif
