#include "tables/tables.h"

#define TOTAL (UINT64_C(1) << 63)

/* Whole numbers in proportion to the weights, with sum TOTAL. The largest takes the rounding. */
static void quantise(const double *weights, size_t count, uint64_t *shares) {
    double sum = 0, lost = 0;
    size_t largest = 0;
    for (size_t i = 0; i < count; i++) {
        double term = weights[i] - lost, next = sum + term; /* Kahan's summation */
        lost = next - sum - term;
        sum = next;
        largest = weights[i] > weights[largest] ? i : largest;
    }
    uint64_t left = TOTAL;
    for (size_t i = 0; i < count; i++)
        left -= shares[i] = (uint64_t)(weights[i] / sum * (double)TOTAL);
    shares[largest] += left;
}

void cmc_alias_build(const double *weights, size_t count, size_t cells, uint64_t *table,
                     size_t *work) {
    const uint64_t capacity = TOTAL / cells;
    memset(table, 0, cells * sizeof *table);
    quantise(weights, count, table);

    /* Two stacks: short items from the front of `work`, the others from its back. */
    size_t shorts = 0, talls = cells;
    for (size_t i = 0; i < cells; i++)
        work[table[i] < capacity ? shorts++ : --talls] = i;
    while (shorts > 0) {
        size_t item = work[--shorts], donor = work[talls];
        table[donor] -= capacity - table[item];
        table[item] = table[item] * 2 * cells | donor;
        if (table[donor] < capacity)
            work[shorts++] = work[talls++];
    }
    for (; talls < cells; talls++)
        table[work[talls]] = work[talls];
}
