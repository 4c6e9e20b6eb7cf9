#include "engines/stream.h"
#include "engines/words.h"

static uint64_t next_word(cmc_stream *stream, cmc_spare pair, int *second) {
    cmc_position at;
    uint64_t word;
    *second = cmc_stream_reserve(stream, 1, pair, &at);
    if (cmc_cursor_holds(stream->cursors, at))
        return stream->cursors->last_row[at.low % CMC_ROW_WORDS];
    stream->read_plane(stream->cursors, stream->key, 0, at, 1, &word);
    return word;
}

uint64_t cmc_stream_next64(void *stream) {
    int second;
    return next_word(stream, CMC_SPARE_NONE, &second);
}

uint32_t cmc_stream_next32(void *stream) {
    int second;
    uint64_t word = next_word(stream, CMC_SPARE_HALF_WORD, &second);
    return (uint32_t)(second ? word >> 32 : word);
}

double cmc_stream_next_double(void *stream) { return word_to_double(cmc_stream_next64(stream)); }
