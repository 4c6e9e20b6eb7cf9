/* Draws from the tables of tables/alias.h. A word's low bits pick a cell; the others decide
 * between the cell's own item and its alias. */
#ifndef CMC_ALIAS_SAMPLER_H
#define CMC_ALIAS_SAMPLER_H

#include "samplers/batch.h"

/* Parameters: the number of cells less one, and where in the job's table they start. */
static void draw_alias(cmc_batch *b, uint64_t *out) {
    const uint64_t *table = b->job->table, mask = b->param[0].values[0];
    column start = b->param[1];
    fetch(b, 0, out);
    for (size_t i = 0, count = b->count; i < count; i += LANES) {
        vu word = vu_load(out + i);
        vu cell = start.step ? vu_gather(table, column_words(start, i) + (word & mask))
                             : vu_gather_at(table + start.values[0], out + i, mask);
        vu_store(out + i, vu_select(vu_less(word | mask, cell), word, cell) & mask);
    }
}

#endif
