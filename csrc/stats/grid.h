/* Moves uniform points into the cells of a grid, and through a VEGAS map. Results stay below 1. */
#ifndef CMC_GRID_H
#define CMC_GRID_H

#include "simd/simd.h"

#define GRID_CHUNK 256

CMC_INLINE vd below_one(vd u) { return vd_min(u, vd_set(1 - 0x1p-53)); }

/* A cell's last vector spills into the next cell, which then overwrites it. So the points are
 * read from `copy`, which has room for 8 more than there are. */
static void place_in_cells(cmc_cells cells, size_t first, size_t stride, cmc_axis axis, double *u,
                           double *copy) {
    size_t total = (size_t)cells.starts[cells.count];
    memcpy(copy, u, total * sizeof *u);
    memset(copy + total, 0, sizeof(vd));
    size_t interval = first / stride % axis.intervals, run = stride - first % stride;
    for (size_t cell = 0, next; cell < cells.count; cell = next, run = stride) {
        vd left = vd_set(axis.edges[interval]), width = axis.edges[interval + 1] - left;
        next = min_size(cell + run, cells.count);
        for (size_t i = (size_t)cells.starts[cell], end = (size_t)cells.starts[next]; i < end;
             i += LANES) {
            vd x = below_one(vd_fma(vd_load(copy + i), width, left));
            if (i + LANES <= total)
                vd_store(u + i, x);
            else
                vd_store_part(u + i, x, total - i);
        }
        interval = interval + 1 < axis.intervals ? interval + 1 : 0;
    }
}

/* For u < 1, u * intervals never rounds up to intervals. `count` is a multiple of LANES. */
CMC_INLINE void map_chunk(cmc_axis axis, size_t count, double *u, double *jacobian) {
    const double scale = (double)axis.intervals;
    const double *rows[GRID_CHUNK];
    for (size_t i = 0; i < count; i += LANES) {
        vu bin = vu_from_small(vd_floor(vd_load(u + i) * scale));
        vd_row_pointers(rows + i, axis.edges, bin << 2);
    }
    for (size_t i = 0; i < count; i += LANES) {
        vd position = vd_load(u + i) * scale, t = position - vd_floor(position);
        vd left, width, bend, unused;
        vd_gather_pairs(rows + i, 0, &left, &width);
        vd_gather_pairs(rows + i, 2, &bend, &unused);
        vd_store(u + i, below_one(vd_fma(vd_fma(bend * t, 1 - t, t), width, left)));
        vd slope = (width * scale) * vd_fma(bend, 1 - 2 * t, vd_set(1));
        vd_store(jacobian + i, vd_load(jacobian + i) * slope);
    }
}

static void vegas_map(cmc_axis axis, size_t count, double *u, double *jacobian) {
    size_t whole = count - count % LANES, rest = (count - whole) * sizeof *u;
    for (size_t i = 0; i < whole; i += GRID_CHUNK)
        map_chunk(axis, min_size(GRID_CHUNK, whole - i), u + i, jacobian + i);
    double last[2][LANES] = {{0}};
    memcpy(last[0], u + whole, rest);
    memcpy(last[1], jacobian + whole, rest);
    map_chunk(axis, LANES, last[0], last[1]);
    memcpy(u + whole, last[0], rest);
    memcpy(jacobian + whole, last[1], rest);
}

#endif
