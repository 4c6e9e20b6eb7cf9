/* Inversion for a count with a small mean: the first k whose CDF exceeds u.
 *
 * Each mass is the last one times a ratio. A long run of one law looks its values up in a table
 * of the same sums, so it gets the same values as any other call. */
#ifndef CMC_LADDER_H
#define CMC_LADDER_H

#include "samplers/batch.h"

#define LADDER_MEAN 128
#define LADDER_STEP_FLAG 0x8000

/* Rounding leaves the sum of all masses far nearer to 1 than this. */
#define LADDER_SAFE (1 - 0x1p-30)
/* The rungs between two looks at whether a search is over. */
#define LADDER_STRIDE 4

typedef struct {
    vd mass, total; /* at the current k */
    vd constant[3]; /* for the ratio */
} ladder;

/* P(k + 1)/P(k), given k and 1/(k + 1). */
typedef vd mass_ratio(const vd constant[3], double k, double inverse);

static struct {
    double k, inverse;
} rungs[LADDER_RUNGS];

static void build_rungs(void) {
    for (int k = 0; k < LADDER_RUNGS; k++)
        rungs[k].k = k, rungs[k].inverse = 1.0 / (k + 1);
}

/* Moves from k to k + 1. Returns the lanes where that is still worth anything: rounding can
 * leave the total just short of 1, and the search must end all the same. */
CMC_INLINE vm ladder_climb(mass_ratio *ratio, ladder *l, int k) {
    l->mass *= ratio(l->constant, rungs[k].k, rungs[k].inverse);
    vm alive = vd_less(l->total, vd_set(0.5)) | vd_less(vd_set(0x1p-70), l->mass);
    l->total += l->mass;
    return alive;
}

/* The search as it is defined, for any u. */
static vu ladder_search(mass_ratio *ratio, const ladder *start, vd u) {
    ladder l = *start;
    vu count = vu_set(0);
    vm climbing = vd_at_most(l.total, u);
    for (int k = 0; k < LADDER_RUNGS - 1 && vm_any(climbing); k++) {
        climbing &= ladder_climb(ratio, &l, k);
        count = vu_count(count, climbing);
        climbing &= vd_at_most(l.total, u);
    }
    return count;
}

/* The same for several vectors side by side. Below LADDER_SAFE it need only count the totals. */
CMC_INLINE void ladder_search_abreast(mass_ratio *ratio, int vectors, const ladder *start,
                                      const vd *u, vu *counts) {
    ladder l[ABREAST];
    vu count[ABREAST];
    vd highest = u[0];
    CMC_UNROLL
    for (int j = 0; j < vectors; j++)
        l[j] = start[j], count[j] = vu_set(0), highest = vd_max(highest, u[j]);
    if (!CMC_LIKELY(vm_all(vd_less(highest, vd_set(LADDER_SAFE))))) {
        for (int j = 0; j < vectors; j++)
            counts[j] = ladder_search(ratio, start + j, u[j]);
        return;
    }
    for (int k = 0; k < LADDER_RUNGS; k += LADDER_STRIDE) {
        vm any = vd_less(highest, highest);
        CMC_UNROLL
        for (int j = 0; j < vectors; j++) {
            /* A finished lane's mass would go on to be subnormal, and those are slow. */
            vm climbing = vd_at_most(l[j].total, u[j]);
            l[j].mass = vectors > 1 ? vd_keep(climbing, l[j].mass) : l[j].mass;
            any |= climbing;
        }
        if (!vm_any(any))
            break;
        CMC_UNROLL
        for (int step = 0; step < LADDER_STRIDE; step++) {
            CMC_UNROLL
            for (int j = 0; j < vectors; j++) {
                count[j] = vu_count(count[j], vd_at_most(l[j].total, u[j]));
                ladder_climb(ratio, l + j, k + step);
            }
        }
    }
    CMC_UNROLL
    for (int j = 0; j < vectors; j++)
        counts[j] = count[j];
}

/* Each cell of the guide holds its first value, flagged if it holds others too. */
static void ladder_tabulate(mass_ratio *ratio, const ladder *start, ladder_table *table) {
    ladder l = *start;
    size_t cell = 0;
    for (int k = 0, alive = 1; alive; k++) {
        double total = vd_first(l.total);
        alive = k < LADDER_RUNGS - 1 && vm_any(ladder_climb(ratio, &l, k)) && total < 1;
        table->cdf[k] = alive ? total : 2;
        size_t end = alive ? (size_t)(total * LADDER_CELLS) : LADDER_CELLS;
        for (; cell < end; cell++)
            table->guide[cell] = (uint16_t)k;
        if (cell == end && alive)
            table->guide[cell++] = (uint16_t)(k | LADDER_STEP_FLAG);
    }
    table->ready = 1;
}

CMC_INLINE uint64_t ladder_value(const ladder_table *table, uint64_t word) {
    uint64_t k = table->guide[word / (UINT64_MAX / LADDER_CELLS + 1)];
    if (CMC_LIKELY(k < LADDER_STEP_FLAG))
        return k;
    double u = double_of(word >> 12 | ONE_BITS) - 1;
    for (k -= LADDER_STEP_FLAG; table->cdf[k] <= u;)
        k++;
    return k;
}

/* Replaces each word by its value. */
static void ladder_look_up(const ladder_table *table, uint64_t *words, size_t count) {
    for (uint64_t *end = words + count; words < end; words += 8) {
        CMC_UNROLL
        for (int i = 0; i < 8; i++)
            words[i] = ladder_value(table, words[i]);
    }
}

#endif
