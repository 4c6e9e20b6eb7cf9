/* Unbiased bounded integers (Lemire, "Fast random integer generation in an interval", 2019):
 * the high word of word * n, rejected when the low word is under 2^64 mod n. */
#ifndef CMC_INTEGERS_H
#define CMC_INTEGERS_H

#include "samplers/settle.h"

/* Scales a word to [0, span], and stores the low word of the product. */
CMC_INLINE vu scale_word(vu word, vu span, vu *low) {
    /* word * (span + 1), where span + 1 may be 2^64. */
    vu first = vu_mul32(word, span) + (word & UINT32_MAX);
    vu second = vu_mul32(word >> 32, span) + (word >> 32) + (first >> 32);
    vu third = vu_mul32(word, span >> 32) + (second & UINT32_MAX);
    *low = third << 32 | (first & UINT32_MAX);
    return vu_mul32(word >> 32, span >> 32) + (second >> 32) + (third >> 32);
}

/* 2^64 mod (span + 1), which is at most span. */
CMC_INLINE uint64_t rejected_words(uint64_t span) {
    return ~span <= span ? ~span : ~span % (span + 1);
}

/* Parameters: the lowest value, and the highest less the lowest. */
static vm attempt_integer(const vu word[4], const vu *param, vu *value) {
    uint64_t limit[LANES];
    vu low;
    vu_store(limit, param[1]);
    for (int lane = 0; lane < LANES; lane++)
        limit[lane] = rejected_words(limit[lane]);
    *value = param[0] + scale_word(word[0], param[1], &low);
    return vm_not(vu_less(low, vu_load(limit)));
}

/* For small n, the top half of a word nearly always decides the value alone: the rest adds
 * less than n to the middle 32 bits of the product. */
#define SMALL_SPAN (1 << 22)

/* The context is the lowest value, then n. */
CMC_INLINE vm test_small_integer(const void *context, const uint64_t *words, size_t i, vu *value) {
    const vu *range = context;
    vu product = vu_mul32(vu_load(words + i) >> 32, range[1]);
    *value = range[0] + (product >> 32);
    return vu_less_small(range[1], (product + range[1]) & UINT32_MAX);
}

static void bounded_integers(cmc_batch *b, column lowest, column span, uint64_t *out) {
    fetch(b, 0, out);
    if (!span.step && !lowest.step && span.values[0] < SMALL_SPAN) {
        vu range[2] = {column_words(lowest, 0), column_words(span, 0) + 1};
        sift(b, test_small_integer, range, out);
    } else {
        vu limit = vu_set(span.step ? 0 : rejected_words(span.values[0])), low;
        for (size_t i = 0, count = b->count; i < count; i += LANES) {
            vu spans = column_words(span, i);
            vu value = column_words(lowest, i) + scale_word(vu_load(out + i), spans, &low);
            vm sure = vm_not(vu_less(low, span.step ? spans : limit));
            leave_open(b, i, store_sure(out, i, sure, value));
        }
    }
    settle(b, &(rejection){attempt_integer, .words = 1, .param = {lowest, span}}, out);
}

static void draw_integers(cmc_batch *b, uint64_t *out) {
    bounded_integers(b, b->param[0], b->param[1], out);
}

#endif
