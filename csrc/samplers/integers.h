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
static vm attempt_integer(const vu word[4], const vu param[2], vu *value) {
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

CMC_INLINE vm small_integer(vu word, vu n, vu *value) {
    vu product = vu_mul32(word >> 32, n);
    *value = product >> 32;
    return vu_less((product - 1) & UINT32_MAX, UINT32_MAX - n);
}

static void bounded_integers(cmc_batch *b, column lowest, column span, uint64_t *out) {
    size_t count = b->count;
    fetch(b, 0, out);
    if (!span.step && span.values[0] < SMALL_SPAN) {
        vu n = column_words(span, 0) + 1, value;
        for (size_t i = 0; i < count; i += LANES) {
            vu word = vu_load(out + i);
            vm sure = small_integer(word, n, &value);
            store_sure(b, out, i, sure, column_words(lowest, i) + value, word);
        }
    } else {
        vu limit = vu_set(rejected_words(span.values[0])), low;
        for (size_t i = 0; i < count; i += LANES) {
            vu word = vu_load(out + i), spans = column_words(span, i);
            vu value = column_words(lowest, i) + scale_word(word, spans, &low);
            store_sure(b, out, i, vm_not(vu_less(low, span.step ? spans : limit)), value, word);
        }
    }
    settle(b, &(rejection){.attempt = attempt_integer, .param = {lowest, span}}, out);
}

static void draw_integers(cmc_batch *b, uint64_t *out) {
    bounded_integers(b, b->param[0], b->param[1], out);
}

#endif
