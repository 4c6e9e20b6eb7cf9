/* Raw words and uniform numbers. */
#ifndef CMC_UNIFORM_H
#define CMC_UNIFORM_H

#include "samplers/batch.h"

CMC_INLINE vu to_unit(vu word) { return vd_bits(unit(word)); }

/* Never 0 or 1, so that an inverse CDF stays finite. */
CMC_INLINE vu to_open_unit(vu word) { return vd_bits(open_unit(word)); }

/* Two floats: the top 24 bits of the word's low half, then of its high half. */
CMC_INLINE vu to_unit32(vu word) {
    vw halves[sizeof(vu) / sizeof(vw)];
    memcpy(halves, &word, sizeof word);
    for (int i = 0; i < COUNT_OF(halves); i++)
        halves[i] = vf_bits(vf_from_signed(halves[i] >> 8) * 0x1p-24f);
    return vu_load(halves);
}

DEFINE_WORD_MAP(UNITS, to_unit);
DEFINE_WORD_MAP(OPEN_UNITS, to_open_unit);
DEFINE_WORD_MAP(UNITS32, to_unit32);

static void draw_raw(cmc_batch *b, uint64_t *out) { fetch(b, 0, out); }
static void draw_unit(cmc_batch *b, uint64_t *out) { fetch_through(UNITS, b, 0, out); }
static void draw_open_unit(cmc_batch *b, uint64_t *out) { fetch_through(OPEN_UNITS, b, 0, out); }
static void draw_unit32(cmc_batch *b, uint64_t *out) { fetch_through(UNITS32, b, 0, out); }

/* Parameters: low, high - low, and the last double below high, which catches a sum that
 * rounds up to the limit. */
static void draw_uniform(cmc_batch *b, uint64_t *out) {
    column low = b->param[0], width = b->param[1], top = b->param[2];
    fetch(b, 0, out);
    for (size_t i = 0, count = b->count; i < count; i += LANES) {
        vd x = column_reals(low, i) + column_reals(width, i) * unit(vu_load(out + i));
        vd_store(out + i, vd_min(x, column_reals(top, i)));
    }
}

#endif
