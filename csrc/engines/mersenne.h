/* MT19937 (Matsumoto and Nishimura, "Mersenne Twister", 1998). */
#ifndef CMC_MERSENNE_H
#define CMC_MERSENNE_H

#include "common.h"

#define CMC_MERSENNE_WORDS 624

typedef struct {
    int used;
    uint32_t words[CMC_MERSENNE_WORDS];
} cmc_mersenne;

/* Replaces all the words by the next ones. */
void cmc_mersenne_twist(cmc_mersenne *engine);

CMC_INLINE uint32_t cmc_mersenne_temper(uint32_t y) {
    y ^= y >> 11;
    y ^= y << 7 & 0x9d2c5680u;
    y ^= y << 15 & 0xefc60000u;
    return y ^ y >> 18;
}

CMC_INLINE uint32_t cmc_mersenne_next(cmc_mersenne *engine) {
    if (engine->used >= CMC_MERSENNE_WORDS)
        cmc_mersenne_twist(engine);
    return cmc_mersenne_temper(engine->words[engine->used++]);
}

/* 53 bits in [0, 1): 27 of one output, then 26 of the next. */
CMC_INLINE double cmc_mersenne_next_double(cmc_mersenne *engine) {
    int used = engine->used;
    int64_t high, low;
    if (used + 2 <= CMC_MERSENNE_WORDS) {
        high = cmc_mersenne_temper(engine->words[used]);
        low = cmc_mersenne_temper(engine->words[used + 1]);
        engine->used = used + 2;
    } else {
        high = cmc_mersenne_next(engine);
        low = cmc_mersenne_next(engine);
    }
    return (double)(high >> 5 << 26 | low >> 6) * 0x1p-53;
}

#endif
