/* An inverse CDF made of polynomial pieces. */
#ifndef CMC_PIECES_H
#define CMC_PIECES_H

#include "simd/simd.h"

#define PIECES_CHUNK 256

CMC_INLINE vd evaluate_piece(const cmc_pieces *table, const double *const rows[LANES], vd u) {
    vd level, stretch, c[6];
    vd_gather_pairs(rows, 0, &level, &stretch);
    vd s = (u - level) * stretch;
    CMC_UNROLL
    for (size_t j = 0; j < 6; j += 2)
        vd_gather_pairs(rows, j + 2, c + j, c + j + 1);
    vd x = c[5];
    CMC_UNROLL
    for (int j = 4; j >= 0; j--)
        x = vd_fma(x, s, c[j]);
    return vd_min(x, vd_set(table->highest));
}

/* Replaces each u in [0, 1] by its quantile. */
static void evaluate_pieces(const cmc_pieces *table, double *u, size_t count) {
    for (size_t size; count > 0; count -= size, u += size) {
        const double *rows[PIECES_CHUNK];
        CMC_ALIGNED double levels[PIECES_CHUNK];
        CMC_ALIGNED uint64_t cells[PIECES_CHUNK];
        size = min_size(count, PIECES_CHUNK);
        size_t padded = round_up(size, LANES);
        memset(levels + padded - LANES, 0, sizeof(vd));
        memcpy(levels, u, size * sizeof *u);

        for (size_t i = 0; i < padded; i += LANES) {
            vd level = vd_max(vd_min(vd_load(levels + i), vd_set(1)), vd_set(0));
            vd_store(levels + i, level);
            vu_store(cells + i, vu_from_small(vd_floor(level * (double)table->cells)));
        }
        for (size_t i = 0; i < padded; i++) {
            const double *row = table->rows + table->guide[cells[i]] * CMC_PIECE_WIDTH;
            while (row[CMC_PIECE_WIDTH] <= levels[i])
                row += CMC_PIECE_WIDTH;
            rows[i] = row;
        }
        for (size_t i = 0; i < padded; i += LANES)
            vd_store(levels + i, evaluate_piece(table, rows + i, vd_load(levels + i)));
        memcpy(u, levels, size * sizeof *u);
    }
}

#endif
