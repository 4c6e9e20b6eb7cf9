/* The one rejection loop.
 *
 * A rejection sampler is a function that turns four words into a candidate and a verdict. The
 * first attempt takes its leading words from the planes; all others are side words, so a
 * rejection never shifts a later value. A sampler first runs a cheap test over the whole
 * batch, which may only ever accept what the full attempt accepts, and leaves the rest here. */
#ifndef CMC_SETTLE_H
#define CMC_SETTLE_H

#include "samplers/batch.h"

/* Every sampler accepts half of its attempts or more. The limit only ends the loop when
 * another thread overwrites a parameter array with nonsense in mid-call. */
#define MOST_ATTEMPTS 1000

typedef vm attempt_function(const vu word[4], const vu param[CMC_PARAMS], vu *value);

typedef struct {
    attempt_function *attempt;
    int words; /* how many of its four an attempt reads */
    column param[CMC_PARAMS];
    int plane;
    uint64_t *second_words; /* of plane + 1, or NULL if the sampler reads one plane */
} rejection;

/* Lists the values of the vector at i whose bits are set. */
CMC_INLINE void leave_open(cmc_batch *b, size_t i, uint64_t lanes) {
    size_t listed = b->open_count;
    for (; lanes && i + lowest_bit(lanes) < b->count; lanes &= lanes - 1)
        b->open[listed++] = (uint16_t)(i + lowest_bit(lanes));
    b->open_count = listed;
}

/* The same without a branch, which could not be foreseen. */
CMC_INLINE void leave_often_open(cmc_batch *b, size_t i, vm open) {
    /* For each mask of four lanes, the numbers of those that are set, and how many are. */
    static const uint16_t set[16][4] = {
        {0}, {0},    {1},    {0, 1},    {2},    {0, 2},    {1, 2},    {0, 1, 2},
        {3}, {0, 3}, {1, 3}, {0, 1, 3}, {2, 3}, {0, 2, 3}, {1, 2, 3}, {0, 1, 2, 3}};
    static const uint8_t ones[16] = {0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4};
    unsigned lanes = vm_bits(open) & ((1u << min_size(b->count - i, LANES)) - 1);
    size_t listed = b->open_count;
    for (int first = 0; first < LANES; first += 4, lanes >>= 4) {
        uint64_t four;
        memcpy(&four, set[lanes & 15], sizeof four);
        four += (i + (size_t)first) * UINT64_C(0x0001000100010001);
        memcpy(b->open + listed, &four, sizeof four);
        listed += ones[lanes & 15];
    }
    b->open_count = listed;
}

/* Replaces the words at i by the values that are sure. Returns the bits of the other lanes. */
CMC_INLINE uint64_t store_sure(uint64_t *out, size_t i, vm sure, vu value) {
    vu_store(out + i, vu_select(sure, value, vu_load(out + i)));
    return vm_bits(sure) ^ ((1u << LANES) - 1);
}

/* Gives the candidates for the words at `out + i`, and which are certain to be accepted. */
typedef vm cheap_test(const void *context, const uint64_t *out, size_t i, vu *value);

/* Runs a test that nearly every word passes over the words in `out`. */
CMC_INLINE void sift(cmc_batch *b, cheap_test *test, const void *context, uint64_t *out) {
    size_t i = 0, count = b->count;
    for (; i + ABREAST * LANES <= count; i += ABREAST * LANES) {
        vu value[ABREAST];
        vm sure[ABREAST];
        CMC_UNROLL
        for (size_t j = 0; j < ABREAST; j++)
            sure[j] = test(context, out, i + j * LANES, value + j);
        if (CMC_LIKELY(vm_all(sure[0] & sure[1] & sure[2] & sure[3]))) {
            CMC_UNROLL
            for (size_t j = 0; j < ABREAST; j++)
                vu_store(out + i + j * LANES, value[j]);
            continue;
        }
        uint64_t lanes = 0;
        CMC_UNROLL
        for (size_t j = 0; j < ABREAST; j++)
            lanes |= store_sure(out, i + j * LANES, sure[j], value[j]) << j * LANES;
        leave_open(b, i, lanes);
    }
    for (; i < count; i += LANES) {
        vu value;
        vm sure = test(context, out, i, &value);
        leave_open(b, i, store_sure(out, i, sure, value));
    }
}

/* One attempt for each listed value. Returns how many failed, moved to the front of the list. */
static size_t attempt_listed(const cmc_batch *b, const rejection *r, uint64_t attempt,
                             uint16_t *list, size_t listed, uint64_t *out) {
    size_t failed = 0;
    for (size_t first = 0; first < listed; first += LANES) {
        size_t active = min_size(LANES, listed - first);
        uint64_t indices[LANES], values[LANES];
        for (size_t lane = 0; lane < LANES; lane++)
            indices[lane] = list[first + min_size(lane, active - 1)];

        vu index = vu_load(indices), word[4], param[CMC_PARAMS], value;
        if (attempt > 0 || r->words > (r->second_words ? 2 : 1))
            side_words(b, r->plane, index, vu_set(attempt), word);
        if (attempt == 0) {
            word[0] = vu_gather_at(out, indices, UINT64_MAX);
            if (r->second_words)
                word[1] = vu_gather_at(r->second_words, indices, UINT64_MAX);
        }
        for (int j = 0; j < CMC_PARAMS && r->param[j].values; j++)
            param[j] = r->param[j].step ? vu_gather(r->param[j].values, index)
                                        : vu_load(r->param[j].values);

        unsigned accepted = vm_bits(r->attempt(word, param, &value));
        vu_spill(values, value);
        for (size_t lane = 0; lane < active; lane++) {
            out[indices[lane]] = values[lane];
            list[failed] = (uint16_t)indices[lane];
            failed += ~accepted >> lane & 1;
        }
    }
    return failed;
}

static void settle(cmc_batch *b, const rejection *r, uint64_t *out) {
    for (uint64_t attempt = 0; b->open_count > 0 && attempt < MOST_ATTEMPTS; attempt++)
        b->open_count = attempt_listed(b, r, attempt, b->open, b->open_count, out);
    b->open_count = 0;
}

/* For a sampler with no cheap test, which reads two planes. */
static void settle_all(cmc_batch *b, const rejection *r, uint64_t *out) {
    fetch(b, r->plane, out);
    fetch(b, r->plane + 1, r->second_words);
    for (b->open_count = 0; b->open_count < b->count; b->open_count++)
        b->open[b->open_count] = (uint16_t)b->open_count;
    settle(b, r, out);
}

#endif
