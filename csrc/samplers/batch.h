/* What a sampler sees: a run of positions, their words and their parameters.
 *
 * Samplers work on whole vectors. Every row is padded to a multiple of BATCH_PAD items, and
 * the padding holds zero words and valid parameters. */
#ifndef CMC_BATCH_H
#define CMC_BATCH_H

#include "engines/planes.h"
#include "samplers/job.h"

/* The longest batch. With the ziggurat's table it fits a 32 KB first-level cache. */
#define BATCH 2048
#define BATCH_PAD 16

/* A parameter: a row of values if `step` is 1, or one vector of copies if it is 0. */
typedef struct {
    const uint64_t *values;
    size_t step;
} column;

#define LADDER_RUNGS 320
#define LADDER_CELLS 8192

/* A count's CDF, which ladder.h builds once for all batches of a job. */
typedef struct {
    int ready;
    double cdf[LADDER_RUNGS];
    uint16_t guide[LADDER_CELLS];
} ladder_table;

struct cmc_batch {
    const cmc_job *job;
    size_t first, count; /* the index in the job of the first value; the number of positions */
    size_t row_length;
    column param[CMC_PARAMS];
    uint64_t *scratch;

    cmc_position start;
    cmc_cursor *cursors;

    /* On a serial engine: a row of words for each of so many planes. */
    const uint64_t *drawn;
    int planes;

    /* The values that are still open; see settle.h. */
    size_t open_count;
    uint16_t *open;

    ladder_table *table;
};

CMC_INLINE vu column_words(column c, size_t i) { return vu_load(c.values + i * c.step); }
CMC_INLINE vd column_reals(column c, size_t i) { return vd_load(c.values + i * c.step); }

/* Of up to CMC_PARAMS columns, which end at one without values. */
CMC_INLINE void load_columns(const column *columns, size_t i, vu *param) {
    CMC_UNROLL
    for (int j = 0; j < CMC_PARAMS; j++)
        param[j] = columns[j].values ? column_words(columns[j], i) : vu_set(0);
}

CMC_INLINE int any_varies(const column *c) { return c[0].step || c[1].step || c[2].step; }
CMC_INLINE int column_is(column c, double x) { return !c.step && c.values[0] == bits_of(x); }
CMC_INLINE uint64_t *scratch_row(const cmc_batch *b, size_t row) {
    return b->scratch + row * b->row_length;
}

/* The next words of a serial engine. */
static void next_words(const cmc_job *job, size_t count, uint64_t *words) {
    size_t made = job->bulk ? job->bulk(job->engine, count, words) : 0;
    for (; made < count; made++)
        words[made] = job->next(job->engine);
}

/* Writes a function of one plane's word for each position. */
static void fetch_through(word_map map, const cmc_batch *b, int plane, uint64_t *out) {
    if (b->count % BATCH_PAD)
        memset(out + b->count / BATCH_PAD * BATCH_PAD, 0, BATCH_PAD * sizeof *out);
    if (b->drawn)
        map.apply(b->drawn + (size_t)plane * b->row_length, b->count, out);
    else
        read_through(map, b->cursors + plane, b->job->key, plane, b->start, b->count, out);
}

CMC_INLINE void fetch(const cmc_batch *b, int plane, uint64_t *words) {
    fetch_through(RAW_WORDS, b, plane, words);
}

CMC_INLINE void scale_by(const cmc_batch *b, column scale, uint64_t *values) {
    for (size_t i = 0, count = column_is(scale, 1) ? 0 : b->count; i < count; i += LANES)
        vd_store(values + i, vd_load(values + i) * column_reals(scale, i));
}

/* Four more words for the values at `index`, which no other value or attempt ever sees. A
 * serial engine has no positions, so there a value's own words make its ticket. */
static void side_words(const cmc_batch *b, int plane, vu index, vu attempt, vu word[4]) {
    word[0] = b->drawn ? vu_set(0) : index + b->start.low;
    for (int p = 0; b->drawn && p < b->planes; p++)
        word[0] ^= vu_gather(b->drawn + (size_t)p * b->row_length, index);
    word[1] = attempt;
    word[2] = vu_set(b->start.high);
    word[3] = vu_set(SIGN_BIT + (uint64_t)plane);
    threefry(b->job->key, word);
}

/* The top 52 bits of a word, as a double in [1, 2), in [0, 1), or at the midpoints in (0, 1). */
CMC_INLINE vd one_to_two(vu word) { return vd_from_bits(word >> 12 | ONE_BITS); }
CMC_INLINE vd unit(vu word) { return one_to_two(word) - 1.0; }
CMC_INLINE vd open_unit(vu word) { return one_to_two(word) - (1 - 0x1p-53); }

#endif
