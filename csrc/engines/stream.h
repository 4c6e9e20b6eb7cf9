/* The default stream, addressed by position. docs/reproducibility.md specifies it. */
#ifndef CMC_STREAM_H
#define CMC_STREAM_H

#include "common.h"

#define CMC_ROW_WORDS 16   /* a row holds one word from each xoshiro256++ lane */
#define CMC_BLOCK_ROWS 512 /* after this many rows the lanes start afresh */
#define CMC_PLANES 9       /* the most words that a sampler takes from one position */

typedef struct {
    uint64_t low, high;
} cmc_position;

/* Some samplers make two values from one position. When a call ends between the two, the
 * stream remembers whose value is left, so that no other sampler reads the same bits. */
typedef enum {
    CMC_SPARE_NONE,
    CMC_SPARE_HALF_WORD,
    CMC_SPARE_NORMAL32,
    CMC_SPARE_BOX_MULLER
} cmc_spare;

/* Where one plane was last read. Only a cache: it never changes what a position holds. */
typedef struct {
    uint64_t lanes[4][CMC_ROW_WORDS];
    uint64_t last_row[CMC_ROW_WORDS];
    uint64_t high, block, next_row;
    int started, has_last_row;
} cmc_cursor;

/* Writes `count` words of one plane, from position `at` on. */
typedef void cmc_plane_reader(cmc_cursor *cursor, const uint64_t key[4], int plane, cmc_position at,
                              size_t count, uint64_t *out);

typedef struct {
    cmc_plane_reader *read_plane;
    uint64_t key[4];
    cmc_position position;
    cmc_spare spare;
    cmc_cursor cursors[CMC_PLANES];
} cmc_stream;

CMC_INLINE cmc_position cmc_position_add(cmc_position at, uint64_t count) {
    at.low += count;
    at.high += at.low < count;
    return at;
}

CMC_INLINE void cmc_cursors_reset(cmc_cursor cursors[CMC_PLANES]) {
    for (int plane = 0; plane < CMC_PLANES; plane++)
        cursors[plane].started = cursors[plane].has_last_row = 0;
}

CMC_INLINE int cmc_cursor_holds(const cmc_cursor *cursor, cmc_position at) {
    return cursor->has_last_row && cursor->high == at.high &&
           cursor->next_row == at.low / CMC_ROW_WORDS + 1;
}

/* Takes the positions of `count` values, two to a position if `pair` names their kind, and
 * stores the first in *start. Returns 1 if the first value is the second of its pair. */
CMC_INLINE int cmc_stream_reserve(cmc_stream *stream, uint64_t count, cmc_spare pair,
                                  cmc_position *start) {
    *start = stream->position;
    if (count == 0)
        return 0;
    int resumed = pair != CMC_SPARE_NONE && pair == stream->spare;
    if (resumed)
        start->high -= start->low-- == 0;
    uint64_t slots = count + (uint64_t)resumed;
    stream->position = cmc_position_add(*start, pair ? (slots + 1) / 2 : slots);
    stream->spare = slots % 2 ? pair : CMC_SPARE_NONE;
    return resumed;
}

/* The functions of NumPy's bitgen_t. */
uint64_t cmc_stream_next64(void *stream);
uint32_t cmc_stream_next32(void *stream);
double cmc_stream_next_double(void *stream);

#endif
