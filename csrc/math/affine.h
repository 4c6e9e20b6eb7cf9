/* shift + z M for many short rows z, summed in one order on every CPU. */
#ifndef CMC_AFFINE_H
#define CMC_AFFINE_H

#include "simd/simd.h"

#define AFFINE_TILE 8

CMC_INLINE void affine_tile(const cmc_affine *map, const double *z, size_t rows, double *out,
                            const double *end) {
    size_t inputs = map->inputs, outputs = map->outputs;
    size_t stride = round_up(outputs, CMC_AFFINE_PAD);
    /* From the right, so that what a row's last vector spills into the next is overwritten. */
    for (size_t left = round_up(outputs, LANES); left > 0;) {
        left -= LANES;
        vd sum[AFFINE_TILE];
        for (size_t r = 0; r < rows; r++)
            sum[r] = vd_set(0);
        for (size_t j = 0; j < inputs; j++) {
            vd entries = vd_load(map->matrix + j * stride + left);
            for (size_t r = 0; r < rows; r++)
                sum[r] = vd_fma(vd_set(z[r * inputs + j]), entries, sum[r]);
        }
        for (size_t r = 0; r < rows; r++) {
            double *to = out + r * outputs + left;
            vd x = sum[r] + vd_load(map->shift + left);
            CMC_PREFETCH(to, 2048);
            if (end - to >= LANES)
                vd_store(to, x);
            else
                vd_store_part(to, x, (size_t)(end - to));
        }
    }
}

static void affine(const cmc_affine *map, const double *z, size_t rows, double *out) {
    const double *end = out + rows * map->outputs;
    size_t r = 0;
    for (; r + AFFINE_TILE <= rows; r += AFFINE_TILE)
        affine_tile(map, z + r * map->inputs, AFFINE_TILE, out + r * map->outputs, end);
    for (; r < rows; r++)
        affine_tile(map, z + r * map->inputs, 1, out + r * map->outputs, end);
}

#endif
