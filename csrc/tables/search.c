#include "tables/tables.h"

/* Several bisections run in step, so that their loads overlap. */
#define ABREAST 8

void cmc_cdf_search(const double *cdf, size_t length, const int64_t *rows, const double *u,
                    size_t count, int64_t *out) {
    for (size_t first = 0; first < count; first += ABREAST) {
        size_t active = min_size(ABREAST, count - first), start[ABREAST], at[ABREAST];
        for (size_t j = 0; j < active; j++)
            at[j] = start[j] = rows ? (size_t)rows[first + j] * length : 0;
        for (size_t left = length, half; (half = left / 2) > 0; left -= half)
            for (size_t j = 0; j < active; j++)
                at[j] += half & (0 - (size_t)(cdf[at[j] + half - 1] <= u[first + j]));
        for (size_t j = 0; j < active; j++)
            out[first + j] = (int64_t)(at[j] - start[j]);
    }
}
