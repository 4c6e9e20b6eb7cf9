/* Threefry-4x64-20 (Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy as
 * 1, 2, 3", 2011), on one counter per lane. */
#ifndef CMC_THREEFRY_H
#define CMC_THREEFRY_H

#include "simd/simd.h"

/* A macro, since a rotation's count must be a constant. */
#define THREEFRY_MIX(a, b, rotation) (a += b, b = vu_rotl(b, rotation) ^ a)

CMC_INLINE void threefry_inject(vu x[4], const uint64_t schedule[5], int step) {
    CMC_UNROLL
    for (int i = 0; i < 4; i++)
        x[i] += schedule[(step + i) % 5] + (uint64_t)(i == 3 ? step : 0);
}

/* Replaces the counter x by its four random words. */
CMC_INLINE void threefry(const uint64_t key[4], vu x[4]) {
    const uint64_t parity = UINT64_C(0x1bd11bdaa9fc1a22) ^ key[0] ^ key[1] ^ key[2] ^ key[3];
    const uint64_t schedule[5] = {key[0], key[1], key[2], key[3], parity};

    threefry_inject(x, schedule, 0);
    CMC_UNROLL
    for (int step = 1; step <= 5; step++) {
        if (step % 2) {
            THREEFRY_MIX(x[0], x[1], 14), THREEFRY_MIX(x[2], x[3], 16);
            THREEFRY_MIX(x[0], x[3], 52), THREEFRY_MIX(x[2], x[1], 57);
            THREEFRY_MIX(x[0], x[1], 23), THREEFRY_MIX(x[2], x[3], 40);
            THREEFRY_MIX(x[0], x[3], 5), THREEFRY_MIX(x[2], x[1], 37);
        } else {
            THREEFRY_MIX(x[0], x[1], 25), THREEFRY_MIX(x[2], x[3], 33);
            THREEFRY_MIX(x[0], x[3], 46), THREEFRY_MIX(x[2], x[1], 12);
            THREEFRY_MIX(x[0], x[1], 58), THREEFRY_MIX(x[2], x[3], 22);
            THREEFRY_MIX(x[0], x[3], 32), THREEFRY_MIX(x[2], x[1], 32);
        }
        threefry_inject(x, schedule, step);
    }
}

#endif
