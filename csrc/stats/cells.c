#include "stats/cells.h"

cmc_cell_sums cmc_cells_reduce(cmc_cells cells, const double *weights, const double *x,
                               double factor, double *residuals, double *variances) {
    cmc_cell_sums sums = {0, 0, 0, 0};
    int64_t last_size = 0;
    double per_pair = 0, per_point = 0, per_dof = 0;
    for (size_t cell = 0; cell < cells.count; cell++) {
        int64_t start = cells.starts[cell], end = cells.starts[cell + 1];
        if (end - start != last_size) {
            double size = (double)(last_size = end - start);
            per_pair = 1 / (size * (size - 1));
            per_point = per_pair * (size - 1), per_dof = per_pair * size;
        }

        /* Measured from the cell's first value, the two sums hardly cancel. */
        double sum = 0, squares = 0;
        for (int64_t i = start + 1; i < end; i++) {
            double step = x[i] - x[start], scaled = step * factor;
            sum += step;
            squares += scaled * scaled;
        }
        double shift = sum * per_point;
        squares -= (shift * factor) * (sum * factor);

        double part = weights[cell] * weights[cell] * per_pair * squares;
        sums.sum += weights[cell] * (x[start] - x[0] + shift);
        sums.variance += part;
        sums.squares += part * part * per_dof;
        /* No residual's square exceeds its cell's part, so most cells need no second look. */
        if (part > sums.largest)
            for (int64_t i = start; i < end; i++) {
                double residual = (x[i] - x[start] - shift) * factor * weights[cell];
                sums.largest = fmax(sums.largest, residual * residual * per_pair);
            }
        if (variances)
            variances[cell] = squares * per_dof;
        if (residuals) {
            double scale = weights[cell] * sqrt(per_pair);
            for (int64_t i = start; i < end; i++)
                residuals[i] = (x[i] - x[start] - shift) * scale;
        }
    }
    return sums;
}

void cmc_vegas_collect(const double *u, const double *squares, const double *weights, size_t count,
                       size_t bins, double *totals) {
    const double scale = (double)bins;
    for (size_t i = 0; i < count; i++) {
        double *pair = totals + 2 * (int32_t)(u[i] * scale), weight = weights[i];
        pair[0] += weight * squares[i];
        pair[1] += weight;
    }
}

void cmc_vegas_unmap(cmc_axis axis, size_t count, double *u, double *jacobian) {
    const double scale = (double)axis.intervals;
    for (size_t i = 0; i < count; i++) {
        size_t bin = 0;
        for (size_t rest = axis.intervals; rest > 1; rest -= rest / 2)
            bin += axis.edges[4 * (bin + rest / 2)] <= u[i] ? rest / 2 : 0;
        const double *row = axis.edges + 4 * bin;
        double share = fmin((u[i] - row[0]) / row[1], 1), start = 1 + row[2];
        double slope = sqrt(start * start - 4 * row[2] * share);
        u[i] = fmin(((double)bin + 2 * share / (start + slope)) / scale, 1 - 0x1p-53);
        jacobian[i] *= row[1] * scale * slope;
    }
}
