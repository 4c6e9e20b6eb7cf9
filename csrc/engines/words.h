/* What every engine hands to the code that reads it. */
#ifndef CMC_WORDS_H
#define CMC_WORDS_H

#include "common.h"

/* The top 53 bits as a double in [0, 1), as NumPy's own engines do it. */
CMC_INLINE double word_to_double(uint64_t word) { return (double)(word >> 11) * 0x1p-53; }

/* Writes up to `count` of the words that next_uint64 would give, and returns how many. */
typedef size_t cmc_bulk_words(void *engine, size_t count, uint64_t *out);

#endif
