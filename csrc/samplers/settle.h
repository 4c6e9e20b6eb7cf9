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

typedef struct {
    vm (*attempt)(const vu word[4], const vu param[2], vu *value);
    column param[2];
    int plane;
    const uint64_t *second_words; /* of plane + 1, or NULL if the sampler reads one plane */
} rejection;

/* Stores the values that passed the cheap test. The others keep their word for settle. */
CMC_INLINE void store_sure(cmc_batch *b, uint64_t *out, size_t i, vm sure, vu value, vu word) {
    vu_store(out + i, vu_select(sure, value, word));
    b->unsure[i / LANES] = (uint8_t)vm_bits(vm_not(sure));
}

CMC_INLINE size_t list_unsure(cmc_batch *b, uint16_t *list) {
    size_t vectors = (b->count + LANES - 1) / LANES, listed = 0;
    memset(b->unsure + vectors, 0, 8);
    for (size_t first = 0; first < vectors; first += 8) {
        uint64_t flags;
        for (memcpy(&flags, b->unsure + first, 8); flags; flags &= flags - 1) {
            size_t bit = lowest_bit(flags), i = (first + bit / 8) * LANES + bit % 8;
            list[listed] = (uint16_t)i;
            listed += i < b->count;
        }
    }
    return listed;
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

        vu index = vu_load(indices), word[4], param[2], value;
        side_words(b, r->plane, index, attempt, word);
        if (attempt == 0) {
            word[0] = vu_gather_at(out, indices, UINT64_MAX);
            if (r->second_words)
                word[1] = vu_gather_at(r->second_words, indices, UINT64_MAX);
        }
        for (int j = 0; j < 2 && r->param[j].values; j++)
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
    uint16_t list[BATCH + 1];
    size_t listed = list_unsure(b, list);
    for (uint64_t attempt = 0; listed > 0 && attempt < MOST_ATTEMPTS; attempt++)
        listed = attempt_listed(b, r, attempt, list, listed, out);
}

#endif
