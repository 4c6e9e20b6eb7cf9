/* Raw words and uniform numbers. */
#ifndef CMC_UNIFORM_H
#define CMC_UNIFORM_H

#include "samplers/batch.h"

static void draw_raw(cmc_batch *b, uint64_t *out) { fetch(b, 0, out); }

static void draw_unit(cmc_batch *b, uint64_t *out) {
    fetch(b, 0, out);
    for (size_t i = 0, count = b->count; i < count; i += LANES)
        vd_store(out + i, unit(vu_load(out + i)));
}

/* Never 0 or 1, so that an inverse CDF stays finite. */
static void draw_open_unit(cmc_batch *b, uint64_t *out) {
    fetch(b, 0, out);
    for (size_t i = 0, count = b->count; i < count; i += LANES)
        vd_store(out + i, open_unit(vu_load(out + i)));
}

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

/* Two floats from each word: the top 24 bits of its low half, then of its high half. */
static void draw_unit32(cmc_batch *b, uint64_t *out) {
    fetch(b, 0, out);
    char *bytes = (char *)out;
    for (size_t i = 0, size = b->count * sizeof *out; i < size; i += sizeof(vw)) {
        vw halves;
        memcpy(&halves, bytes + i, sizeof halves);
        vf x = vf_from_signed(halves >> 8) * 0x1p-24f;
        memcpy(bytes + i, &x, sizeof x);
    }
}

#endif
