/* A uniform permutation, by the "inside-out" form of the Fisher-Yates shuffle. */
#ifndef CMC_PERMUTATION_H
#define CMC_PERMUTATION_H

#include "samplers/integers.h"

/* Value i is uniform on [0, i]: the place at which item i enters. */
static void draw_places(cmc_batch *b, uint64_t *out) {
    static const uint64_t zeros[LANES];
    uint64_t *spans = scratch_row(b, 0);
    for (size_t i = 0, count = b->count; i < count; i += LANES)
        vu_store(spans + i, vu_iota() + (uint64_t)(b->first + i));
    bounded_integers(b, (column){zeros, 0}, (column){spans, 1}, out);
}

static void insert_items(uint64_t *items, const uint64_t *places, size_t first, size_t count) {
    for (size_t i = 0; i < count; i++) {
        items[first + i] = items[places[i]];
        items[places[i]] = first + i;
    }
}

#endif
