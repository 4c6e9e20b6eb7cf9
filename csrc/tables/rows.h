/* Arithmetic on rows of weights. Plain scalar C, alike on every CPU. */
#ifndef CMC_ROWS_H
#define CMC_ROWS_H

#include "common.h"

/* Kahan's sum. */
CMC_INLINE double cmc_sum_compensated(const double *x, size_t count) {
    double sum = 0, lost = 0;
    for (size_t i = 0; i < count; i++) {
        double term = x[i] - lost, next = sum + term;
        lost = (next - sum) - term;
        sum = next;
    }
    return sum;
}

/* Builds the tree of samplers/shares.h, with `last` in place of the last weight. Until a cell's
 * own split is reached, its right weight is the sum of the part that starts there. */
CMC_INLINE void cmc_share_tree(const double *weights, size_t count, double last, double *tree) {
    for (size_t cell = 0; cell < count; cell++)
        tree[2 * cell + 1] = cell + 1 < count ? weights[cell] : last;
    for (size_t half = 1; half < count; half *= 2)
        for (size_t cell = half; cell < count; cell += 2 * half) {
            double *whole = tree + 2 * (cell - half) + 1;
            tree[2 * cell] = *whole;
            *whole += tree[2 * cell + 1];
        }
}

/* Subtracts its largest item from each row. One of them must be finite. */
CMC_INLINE void cmc_rows_from_largest(double *x, size_t rows, size_t width) {
    for (; rows > 0; rows--, x += width) {
        double largest = x[0];
        for (size_t i = 1; i < width; i++)
            largest = x[i] > largest ? x[i] : largest;
        for (size_t i = 0; i < width; i++)
            x[i] -= largest;
    }
}

/* Divides each row by its sum, which must be positive. */
CMC_INLINE void cmc_rows_to_shares(double *x, size_t rows, size_t width) {
    for (; rows > 0; rows--, x += width) {
        double sum = 0;
        for (size_t i = 0; i < width; i++)
            sum += x[i];
        for (size_t i = 0; i < width; i++)
            x[i] /= sum;
    }
}

#endif
