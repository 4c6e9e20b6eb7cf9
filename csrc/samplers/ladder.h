/* Inversion for a count with a small mean: the first k whose CDF exceeds u.
 *
 * The masses follow P(k + 1) = P(k) odds (top - k down)/(k + 1). A long run of one law looks
 * its values up in a table of the same sums, so it gets the same values as any other call. */
#ifndef CMC_LADDER_H
#define CMC_LADDER_H

#include "samplers/settle.h"

#define LADDER_MEAN 128
#define LADDER_STEP_FLAG 0x8000

typedef struct {
    vd mass, total; /* at the current k */
    vd odds, top, down;
} ladder;

/* Moves from k to k + 1. Returns the lanes where that is still worth anything: rounding can
 * leave the total just short of 1, and the search must end all the same. */
CMC_INLINE vm ladder_climb(ladder *l, int k) {
    l->mass *= (l->top - (double)k * l->down) * l->odds * (1.0 / (k + 1));
    vm alive = vd_less(l->total, vd_set(0.5)) | vd_less(vd_set(0x1p-70), l->mass);
    l->total += l->mass;
    return alive;
}

CMC_INLINE vu ladder_search(ladder l, vd u) {
    vu count = vu_set(0);
    vm climbing = vd_at_most(l.total, u);
    for (int k = 0; k < LADDER_RUNGS - 1 && vm_any(climbing); k++) {
        climbing &= ladder_climb(&l, k);
        count = vu_select(climbing, count + 1, count);
        climbing &= vd_at_most(l.total, u);
    }
    return count;
}

/* Each cell of the guide holds its first value, flagged if it holds others too. */
static void ladder_tabulate(ladder l, ladder_table *table) {
    size_t cell = 0;
    for (int k = 0, alive = 1; alive; k++) {
        double total = vd_first(l.total);
        alive = k < LADDER_RUNGS - 1 && vm_any(ladder_climb(&l, k)) && total < 1;
        table->cdf[k] = alive ? total : 2;
        size_t end = alive ? (size_t)(total * LADDER_CELLS) : LADDER_CELLS;
        for (; cell < end; cell++)
            table->guide[cell] = (uint16_t)k;
        if (cell == end && alive)
            table->guide[cell++] = (uint16_t)(k | LADDER_STEP_FLAG);
    }
    table->ready = 1;
}

CMC_INLINE uint64_t ladder_cell(const ladder_table *table, uint64_t word) {
    return table->guide[word / (UINT64_MAX / LADDER_CELLS + 1)];
}

static uint64_t ladder_finish(const ladder_table *table, uint64_t k, uint64_t word) {
    double u = double_of(word >> 12 | ONE_BITS) - 1;
    while (table->cdf[k] <= u)
        k++;
    return k;
}

/* Replaces each word by its value. Only a few cells of the guide are flagged. */
static void ladder_look_up(const ladder_table *table, uint64_t *words, size_t count) {
    for (size_t i = 0; i < count; i += 8) {
        CMC_UNROLL
        for (size_t j = i; j < i + 8; j++) {
            uint64_t k = ladder_cell(table, words[j]);
            words[j] = CMC_LIKELY(k < LADDER_STEP_FLAG)
                           ? k
                           : ladder_finish(table, k - LADDER_STEP_FLAG, words[j]);
        }
    }
}

#endif
