/* The linear congruential generator x <- (a x + c) mod m. */
#ifndef CMC_LCG_H
#define CMC_LCG_H

#include "common.h"

#define CMC_LCG_LANES 32

/* Affine maps for lcg_lanes.h, each as a, c, and if m < 2^32, 2^32 a/m and 2^32 c/m. */
typedef struct {
    uint64_t step[4];
    uint64_t scale[4];               /* by 2^digits */
    uint64_t skip[4][CMC_LCG_LANES]; /* to the first step of each of the next words */
} cmc_lcg_maps;

typedef struct {
    uint64_t x, a, c;
    uint64_t m;       /* 0 stands for 2^64 */
    int modulus_bits; /* of m - 1 */
    cmc_lcg_maps maps;
} cmc_lcg;

CMC_INLINE int cmc_lcg_is_binary(const cmc_lcg *lcg) { return (lcg->m & (lcg->m - 1)) == 0; }

/* How many binary digits of x/m one step gives to a word. */
CMC_INLINE int cmc_lcg_digits(const cmc_lcg *lcg) { return (lcg->modulus_bits + 1) / 2; }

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
