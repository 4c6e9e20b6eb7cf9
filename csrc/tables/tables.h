/* Building and searching the tables of distributions. Plain scalar C, alike on every CPU. */
#ifndef CMC_TABLES_H
#define CMC_TABLES_H

#include "common.h"

/* Builds Walker's alias table by Vose's method, in integers so that nothing drifts. `cells` is
 * a power of two, at least `count` and 2. An entry holds its alias in the bits below `cells`,
 * and its own item's share above them. `work` has room for `cells` items. */
void cmc_alias_build(const double *weights, size_t count, size_t cells, uint64_t *table,
                     size_t *work);

/* For each u, the first i with cdf[i] > u, or length - 1. If `rows` is not NULL, each u searches
 * that row of a matrix of CDFs. */
void cmc_cdf_search(const double *cdf, size_t length, const int64_t *rows, const double *u,
                    size_t count, int64_t *out);

/* One step of Cholesky's factorisation of the symmetric n x n matrix a: writes the factor's
 * column for a positive pivot, and subtracts its outer product from a. */
void cmc_cholesky_step(double *a, size_t n, size_t pivot, double *column);

#endif
