/* Uniform permutations, by the "inside-out" form of the Fisher-Yates shuffle. */
#ifndef CMC_PERMUTATION_H
#define CMC_PERMUTATION_H

#include "samplers/integers.h"

/* Parameter: the length of a row, each of which is shuffled by itself. Item i of a row enters at a
 * place uniform on [0, i]. */
static void draw_permutation(cmc_batch *b, uint64_t *out) {
    static const uint64_t zeros[LANES];
    uint64_t *spans = scratch_row(b, 0), length = b->param[0].values[0], item = b->first % length;
    for (size_t i = 0, count = round_up(b->count, LANES), run; i < count; i += run, item = 0) {
        run = min_size(count - i, length - item);
        for (size_t j = 0; j < run; j++)
            spans[i + j] = item + j;
    }
    bounded_integers(b, (column){zeros, 0}, (column){spans, 1}, out);
}

static void insert_items(const cmc_job *job, const uint64_t *places, size_t first, size_t count) {
    size_t length = job->param[0].values[0], start = first - first % length, end = first + count;
    for (size_t i = first; i < end; start += length) {
        uint64_t *items = job->out, *row = items + start;
        for (size_t stop = min_size(end, start + length); i < stop; i++, places++) {
            items[i] = row[*places];
            row[*places] = i;
        }
    }
}

#endif
