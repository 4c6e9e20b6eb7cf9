#include "engines/mersenne.h"

#define LAG 397

static inline uint32_t recurrence(uint32_t first, uint32_t second, uint32_t lagged) {
    uint32_t joined = (first & 0x80000000u) | (second & 0x7fffffffu);
    return lagged ^ joined >> 1 ^ ((0u - (second & 1)) & 0x9908b0dfu);
}

/* The loop is cut where an index wraps, so that the compiler can vectorise it. */
void cmc_mersenne_twist(cmc_mersenne *engine) {
    enum { N = CMC_MERSENNE_WORDS };
    uint32_t *x = engine->words;
    for (int k = 0; k < N - LAG; k++)
        x[k] = recurrence(x[k], x[k + 1], x[k + LAG]);
    for (int k = N - LAG; k < N - 1; k++)
        x[k] = recurrence(x[k], x[k + 1], x[k + LAG - N]);
    x[N - 1] = recurrence(x[N - 1], x[0], x[LAG - 1]);
    engine->used = 0;
}
