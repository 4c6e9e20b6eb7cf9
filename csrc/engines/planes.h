/* Makes the words of the default stream, as many lanes at a time as the CPU has room for. */
#ifndef CMC_PLANES_H
#define CMC_PLANES_H

#include "engines/stream.h"
#include "engines/threefry.h"

/* Two independent vectors hide each other's latency and still fit in 16 registers. */
#define GROUP_LANES (2 * LANES)

CMC_INLINE vu xoshiro_step(vu s[4]) {
    vu word = vu_rotl(s[0] + s[3], 23) + s[0];
    vu mixed = s[3] ^ s[1];
    vu third = vu_xor3(s[2], s[0], s[1] << 17);
    s[1] = vu_xor3(s[1], s[2], s[0]);
    s[0] ^= mixed;
    s[2] = third;
    s[3] = vu_rotl(mixed, 45);
    return word;
}

/* Steps every lane `rows` times. Row r goes through f to out + r * stride. */
CMC_INLINE void emit_through(vu (*f)(vu), cmc_cursor *cursor, size_t rows, uint64_t *out,
                             size_t stride) {
    for (int lane = 0; lane < CMC_ROW_WORDS; lane += GROUP_LANES) {
        vu a[4], b[4];
        for (int i = 0; i < 4; i++) {
            a[i] = vu_load(&cursor->lanes[i][lane]);
            b[i] = vu_load(&cursor->lanes[i][lane + LANES]);
        }
        uint64_t *to = out + lane;
        for (size_t row = 0; row < rows; row++, to += stride) {
            vu_store(to, f(xoshiro_step(a)));
            vu_store(to + LANES, f(xoshiro_step(b)));
        }
        for (int i = 0; i < 4; i++) {
            vu_store(&cursor->lanes[i][lane], a[i]);
            vu_store(&cursor->lanes[i][lane + LANES], b[i]);
        }
    }
    cursor->next_row += rows;
}

/* A function of one word. It runs as words are made, which saves a pass over them. */
typedef struct {
    void (*emit)(cmc_cursor *cursor, size_t rows, uint64_t *out, size_t stride);
    void (*apply)(const uint64_t *words, size_t count, uint64_t *out); /* on whole vectors */
} word_map;

#define DEFINE_WORD_MAP(name, f)                                                                   \
    static void emit_##f(cmc_cursor *cursor, size_t rows, uint64_t *out, size_t stride) {          \
        emit_through(f, cursor, rows, out, stride);                                                \
    }                                                                                              \
    static void apply_##f(const uint64_t *words, size_t count, uint64_t *out) {                    \
        vu_map(f, words, count, out);                                                              \
    }                                                                                              \
    static const word_map name = {emit_##f, apply_##f}

CMC_INLINE vu unchanged(vu word) { return word; }
DEFINE_WORD_MAP(RAW_WORDS, unchanged);

static void start_block(cmc_cursor *cursor, const uint64_t key[4], int plane, uint64_t block,
                        uint64_t high) {
    for (int lane = 0; lane < CMC_ROW_WORDS; lane += LANES) {
        vu x[4] = {vu_set(block), vu_iota() + (uint64_t)lane, vu_set(high),
                   vu_set((uint64_t)plane)};
        threefry(key, x);
        for (int i = 0; i < 4; i++)
            vu_store(&cursor->lanes[i][lane], x[i]);
    }
    cursor->high = high;
    cursor->block = block;
    cursor->next_row = block * CMC_BLOCK_ROWS;
    cursor->started = 1;
}

/* Brings the lanes to the row that holds `at`. They only run forwards, within a block. */
static void seek_row(cmc_cursor *cursor, const uint64_t key[4], int plane, cmc_position at) {
    uint64_t row = at.low / CMC_ROW_WORDS, block = row / CMC_BLOCK_ROWS;
    if (!cursor->started || cursor->high != at.high || cursor->block != block ||
        cursor->next_row > row)
        start_block(cursor, key, plane, block, at.high);
    if (cursor->next_row < row)
        RAW_WORDS.emit(cursor, (size_t)(row - cursor->next_row), cursor->last_row, 0);
    cursor->has_last_row = 0;
}

CMC_INLINE void read_through(word_map map, cmc_cursor *cursor, const uint64_t key[4], int plane,
                             cmc_position at, size_t count, uint64_t *out) {
    while (count > 0) {
        size_t offset = at.low % CMC_ROW_WORDS, taken;
        int held = cmc_cursor_holds(cursor, at);
        if (!held)
            seek_row(cursor, key, plane, at);
        if (!held && offset == 0 && count >= CMC_ROW_WORDS) {
            size_t rows_left = CMC_BLOCK_ROWS - cursor->next_row % CMC_BLOCK_ROWS;
            size_t rows = min_size(count / CMC_ROW_WORDS, rows_left);
            map.emit(cursor, rows, out, CMC_ROW_WORDS);
            taken = rows * CMC_ROW_WORDS;
        } else {
            if (!held)
                RAW_WORDS.emit(cursor, 1, cursor->last_row, 0);
            cursor->has_last_row = 1;
            taken = min_size(count, CMC_ROW_WORDS - offset);
            uint64_t mapped[CMC_ROW_WORDS];
            size_t lane = offset % LANES;
            map.apply(cursor->last_row + offset - lane, lane + taken, mapped);
            memcpy(out, mapped + lane, taken * sizeof *out);
        }
        at = cmc_position_add(at, taken);
        out += taken;
        count -= taken;
    }
}

static void read_plane(cmc_cursor *cursor, const uint64_t key[4], int plane, cmc_position at,
                       size_t count, uint64_t *out) {
    read_through(RAW_WORDS, cursor, key, plane, at, count, out);
}

#endif
