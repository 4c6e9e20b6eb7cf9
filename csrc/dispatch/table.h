/* Every kernel, compiled for the instruction set of the file that includes this one. */
#include "math/maps.h"
#include "samplers/fill.h"
#include "stats/sums.h"

const cmc_kernels CMC_TABLE = {
    .name = CMC_TABLE_NAME,
    .prepare = build_ziggurat,
    .read_plane = read_plane,
    .fill = fill,
    .samplers = SAMPLERS,
    .apply = apply,
    .sum_about = sum_about,
    .sum_products = sum_products,
    .track_extremes = track_extremes,
};
