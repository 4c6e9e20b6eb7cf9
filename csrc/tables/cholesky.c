#include "tables/tables.h"

void cmc_cholesky_step(double *a, size_t n, size_t pivot, double *column) {
    double root = sqrt(a[pivot * n + pivot]);
    for (size_t j = 0; j < n; j++)
        column[j] = a[pivot * n + j] / root;
    for (size_t i = 0; i < n; i++) {
        double entry = column[i];
        for (size_t j = 0; entry != 0 && j < n; j++)
            a[i * n + j] -= entry * column[j];
    }
    for (size_t j = 0; j < n; j++)
        a[pivot * n + j] = a[j * n + pivot] = 0;
}
