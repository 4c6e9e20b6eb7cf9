/* Sums over the cells of a grid, and the bins of a VEGAS map. Plain C, alike on every CPU.
 *
 * A batch holds the points of consecutive cells: cell c has points [starts[c], starts[c + 1]). */
#ifndef CMC_CELLS_H
#define CMC_CELLS_H

#include "common.h"

typedef struct {
    const int64_t *starts;
    size_t count;
} cmc_cells;

typedef struct {
    const double *edges;
    size_t intervals;
} cmc_axis;

typedef struct {
    double sum;      /* of weight (mean - x[0]) over the cells */
    double variance; /* of that sum, times factor^2 */
    double squares;  /* the sum over cells of their part of the variance, squared, over its dof */
    double largest;  /* the largest square of a residual, times factor^2 */
} cmc_cell_sums;

/* Needs two points or more in each cell. Unless NULL, `residuals` gets numbers whose squares
 * add up to the variance, and `variances` gets each cell's sample variance, times factor^2. */
cmc_cell_sums cmc_cells_reduce(cmc_cells cells, const double *weights, const double *x,
                               double factor, double *residuals, double *variances);

/* Adds weight * square and weight to the pair of totals of the bin that holds each u. */
void cmc_vegas_collect(const double *u, const double *squares, const double *weights, size_t count,
                       size_t bins, double *totals);

/* Undoes the kernel vegas_map, and multiplies the Jacobian by that map's slope. */
void cmc_vegas_unmap(cmc_axis axis, size_t count, double *u, double *jacobian);

#endif
