#include "engines/lcg.h"
#include "engines/words.h"

static int is_power_of_two(uint64_t m) { return (m & (m - 1)) == 0; }

/* (a + b) mod m for a, b < m, without overflow. */
static uint64_t add_mod(uint64_t a, uint64_t b, uint64_t m) {
    return a >= m - b ? a - (m - b) : a + b;
}

/* Returns a b / m and stores the remainder, for a < m. */
static uint64_t multiply_divide(uint64_t a, uint64_t b, uint64_t m, uint64_t *remainder) {
    if ((a | b) >> 32 == 0) {
        *remainder = a * b % m;
        return a * b / m;
    }
#if defined(__SIZEOF_INT128__) && !defined(_MSC_VER) /* whose runtime cannot divide those */
    uint64_t quotient = (uint64_t)((unsigned __int128)a * b / m);
    *remainder = a * b - quotient * m;
#else
    uint64_t quotient = 0, rest = 0;
    for (int bit = 63; bit >= 0; bit--) {
        uint64_t addend = b >> bit & 1 ? a : 0, doubled = add_mod(rest, rest, m);
        quotient = 2 * quotient + (rest >= m - rest) + (doubled >= m - addend);
        rest = add_mod(doubled, addend, m);
    }
    *remainder = rest;
#endif
    return quotient;
}

/* (a x + c) mod m. */
static uint64_t affine(uint64_t a, uint64_t x, uint64_t c, uint64_t m) {
    uint64_t product;
    if (is_power_of_two(m))
        return (a * x + c) & (m - 1);
    multiply_divide(a, x, m, &product);
    return add_mod(product, c, m);
}

static void describe_map(const cmc_lcg *lcg, uint64_t a, uint64_t c, uint64_t *map, size_t stride) {
    int binary = cmc_lcg_is_binary(lcg), small = !binary && lcg->modulus_bits <= 32;
    map[0] = a;
    map[stride] = binary ? c << (64 - lcg->modulus_bits) : c;
    map[2 * stride] = small ? (a << 32) / lcg->m : 0;
    map[3 * stride] = small ? (c << 32) / lcg->m : 0;
}

static void describe_maps(cmc_lcg *lcg) {
    uint64_t m = lcg->m, word_a = 1, word_c = 0, a = lcg->a, c = lcg->c;
    describe_map(lcg, a, c, lcg->maps.step, 1);
    describe_map(lcg, UINT64_C(1) << cmc_lcg_digits(lcg), 0, lcg->maps.scale, 1);
    for (int wanted = 64; wanted > 0; wanted -= cmc_lcg_digits(lcg))
        word_a = affine(a, word_a, 0, m), word_c = affine(a, word_c, c, m);
    for (int lane = 0; lane < CMC_LCG_LANES; lane++) {
        describe_map(lcg, a, c, (uint64_t *)lcg->maps.skip + lane, CMC_LCG_LANES);
        a = affine(word_a, a, 0, m), c = affine(word_a, c, word_c, m);
    }
}

void cmc_lcg_init(cmc_lcg *engine, uint64_t x, uint64_t a, uint64_t c, uint64_t m) {
    int bits = 0;
    for (uint64_t largest = m - 1; largest; largest >>= 1)
        bits++;
    *engine = (cmc_lcg){.x = x, .a = a, .c = c, .m = m, .modulus_bits = bits};
    describe_maps(engine);
}

uint64_t cmc_lcg_next_raw(void *engine) {
    cmc_lcg *lcg = engine;
    return lcg->x = affine(lcg->a, lcg->x, lcg->c, lcg->m);
}

/* Steps once and returns the first `count` binary digits of x/m. */
static uint64_t leading_digits(cmc_lcg *lcg, int count) {
    uint64_t x = cmc_lcg_next_raw(lcg), remainder;
    if (is_power_of_two(lcg->m))
        return x >> (lcg->modulus_bits - count);
    return multiply_divide(x, UINT64_C(1) << count, lcg->m, &remainder);
}

static uint64_t join_steps(cmc_lcg *lcg, int wanted) {
    int per_step = cmc_lcg_digits(lcg);
    uint64_t word = 0;
    for (; wanted > 0; wanted -= per_step) {
        int count = wanted < per_step ? wanted : per_step;
        word = word << count | leading_digits(lcg, count);
    }
    return word;
}

uint64_t cmc_lcg_next64(void *engine) { return join_steps(engine, 64); }
uint32_t cmc_lcg_next32(void *engine) { return (uint32_t)join_steps(engine, 32); }
double cmc_lcg_next_double(void *engine) { return word_to_double(cmc_lcg_next64(engine)); }

/* The step is an affine map, and so is the step taken twice: square and multiply. */
void cmc_lcg_advance(cmc_lcg *engine, uint64_t steps) {
    uint64_t a = engine->a, c = engine->c, m = engine->m;
    for (; steps; steps >>= 1) {
        if (steps & 1)
            engine->x = affine(a, engine->x, c, m);
        c = affine(a, c, c, m);
        a = affine(a, a, 0, m);
    }
}
