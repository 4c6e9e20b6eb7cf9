/* A matrix times many points, which are columns: the inner loop of a mixture of normals. */
#ifndef CMC_LINEAR_H
#define CMC_LINEAR_H

#include "simd/simd.h"

#define LINEAR_VECTORS 4
#define LINEAR_TILE (LINEAR_VECTORS * LANES)

/* Copies some points, less the centre, to where their coordinates are close together. */
CMC_INLINE void gather_tile(const cmc_linear *map, const double *z, size_t count, size_t width,
                            double *tile) {
    for (size_t j = 0; j < map->inputs; j++, z += count, tile += LINEAR_TILE) {
        if (width == LINEAR_TILE) {
            CMC_UNROLL
            for (size_t v = 0; v < LINEAR_TILE; v += LANES)
                vd_store(tile + v, vd_load(z + v) - map->centre[j]);
        } else {
            for (size_t i = 0; i < LINEAR_TILE; i++)
                tile[i] = i < width ? z[i] - map->centre[j] : 0;
        }
    }
}

CMC_INLINE void store_tile(double *to, const vd *values, size_t width) {
    if (width == LINEAR_TILE)
        memcpy(to, values, LINEAR_TILE * sizeof *to);
    else
        memcpy(to, values, width * sizeof *to);
}

static void linear(const cmc_linear *map, const double *z, size_t count, double *out, int squared,
                   double *tile) {
    for (size_t first = 0; first < count; first += LINEAR_TILE) {
        size_t width = min_size(LINEAR_TILE, count - first);
        gather_tile(map, z + first, count, width, tile);
        vd squares[LINEAR_VECTORS] = {0};
        for (size_t r = 0; r < map->outputs; r++) {
            const double *row = map->matrix + r * map->inputs;
            vd sum[LINEAR_VECTORS];
            CMC_UNROLL
            for (size_t v = 0; v < LINEAR_VECTORS; v++)
                sum[v] = vd_set(map->shift[r]);
            for (size_t j = 0; j < map->inputs; j++) {
                CMC_UNROLL
                for (size_t v = 0; v < LINEAR_VECTORS; v++)
                    sum[v] =
                        vd_fma(vd_set(row[j]), vd_load(tile + j * LINEAR_TILE + v * LANES), sum[v]);
            }
            CMC_UNROLL
            for (size_t v = 0; v < LINEAR_VECTORS; v++)
                squares[v] = vd_fma(sum[v], sum[v], squares[v]);
            if (!squared)
                store_tile(out + r * count + first, sum, width);
        }
        if (squared)
            store_tile(out + first, squares, width);
    }
}

#endif
