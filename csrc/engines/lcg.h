/* The linear congruential generator x <- (a x + c) mod m. */
#ifndef CMC_LCG_H
#define CMC_LCG_H

#include "common.h"

typedef struct {
    uint64_t x, a, c;
    uint64_t m;       /* 0 stands for 2^64 */
    int modulus_bits; /* of m - 1 */
} cmc_lcg;

/* Needs x, a and c below m. */
void cmc_lcg_init(cmc_lcg *engine, uint64_t x, uint64_t a, uint64_t c, uint64_t m);

/* The functions of NumPy's bitgen_t. The low bits of x are poor (for m = 2^k, bit j has
 * period 2^(j + 1)), so all but the raw output join the upper halves of several steps. */
uint64_t cmc_lcg_next_raw(void *engine);
uint64_t cmc_lcg_next64(void *engine);
uint32_t cmc_lcg_next32(void *engine);
double cmc_lcg_next_double(void *engine);

/* Moves on by `steps` raw outputs, in O(log steps). */
void cmc_lcg_advance(cmc_lcg *engine, uint64_t steps);

#endif
