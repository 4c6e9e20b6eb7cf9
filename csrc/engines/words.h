/* What every engine hands to code that reads it through NumPy's bitgen_t. */
#ifndef CMC_WORDS_H
#define CMC_WORDS_H

#include "common.h"

/* The top 53 bits as a double in [0, 1), as NumPy's own engines do it. */
CMC_INLINE double word_to_double(uint64_t word) { return (double)(word >> 11) * 0x1p-53; }

#endif
