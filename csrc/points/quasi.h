/* One coordinate of many quasi-random points. The loops are plain C that compilers vectorise. */
#ifndef CMC_QUASI_H
#define CMC_QUASI_H

#include "simd/simd.h"

#define QUASI_CHUNK 256

CMC_INLINE uint32_t reversed(uint32_t x) {
    x = (x >> 1 & 0x55555555u) | (x & 0x55555555u) << 1;
    x = (x >> 2 & 0x33333333u) | (x & 0x33333333u) << 2;
    x = (x >> 4 & 0x0f0f0f0fu) | (x & 0x0f0f0f0fu) << 4;
    x = (x >> 8 & 0x00ff00ffu) | (x & 0x00ff00ffu) << 8;
    return x >> 16 | x << 16;
}

/* Flips each bit by a hash of those below it. On reversed digits that is Owen's nested scramble
 * (Laine and Karras, 2011, with Vegdahl's multipliers). Adding the key makes each point uniform. */
CMC_INLINE uint32_t scrambled(uint32_t x, const uint32_t *keys) {
    x ^= x * 0x3d20adeau;
    x = (x + keys[0]) * (keys[1] | 1);
    x ^= x * 0x05526c56u;
    x ^= x * 0x53a22864u;
    return x;
}

/* What to add to (int32_t)(x - 2^31) / 2^32: a half, and 20 random bits below x's, then a one. */
CMC_INLINE double low_bits(uint32_t key) { return 0.5 + ((key >> 12) + 0.5) * 0x1p-52; }

CMC_INLINE double unit_of(uint32_t x, double low) {
    return (int32_t)(x ^ 0x80000000u) * 0x1p-32 + low;
}

static void sobol(const uint32_t *directions, const uint32_t *keys, uint32_t first, size_t count,
                  double *out) {
    const uint32_t own_keys[2] = {keys[0], keys[1]};
    const double low = low_bits(keys[2]);
    size_t chunk = min_size(count, QUASI_CHUNK);
    uint32_t within[QUASI_CHUNK];
    within[0] = 0;
    for (size_t size = 1, bit = 0; size < chunk; size *= 2, bit++)
        for (size_t i = 0; i < size; i++)
            within[size + i] = within[i] ^ directions[bit];
    for (size_t done = 0; done < count; done += chunk) {
        uint32_t base = 0;
        for (uint32_t index = first + (uint32_t)done, bit = 0; index; index >>= 1, bit++)
            base ^= directions[bit] & (0u - (index & 1));
        for (size_t i = 0; i < chunk; i++)
            out[done + i] = unit_of(reversed(scrambled(base ^ within[i], own_keys)), low);
    }
}

static void lattice(uint32_t step, const uint32_t *keys, uint32_t first, size_t count, int tent,
                    double *out) {
    const double low = low_bits(keys[2]), to_reflected = low_bits(~keys[2]) - low;
    uint32_t x = keys[0] + first * step;
    const uint32_t folds = tent ? UINT32_MAX : 0, doubling = tent != 0;
    for (size_t i = 0; i < count; i++, x += step) {
        /* The tent map on digits: double, and reflect the upper half. */
        uint32_t upper = (0u - (x >> 31)) & folds;
        out[i] = unit_of((x << doubling | (keys[1] & doubling)) ^ upper,
                         low - (int32_t)upper * to_reflected);
    }
}

#endif
