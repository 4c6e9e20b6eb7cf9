/* The logarithmic series, as a mixture of geometric laws whose chance of success is (1 - p)^u
 * (Kemp, "Efficient generation of logarithmically distributed pseudo-random variables", 1981). */
#ifndef CMC_LOGSERIES_H
#define CMC_LOGSERIES_H

#include "math/exp.h"
#include "math/log.h"
#include "samplers/batch.h"

/* Parameter: p, under 1. Planes: the geometric count, and u. */
static void draw_logseries(cmc_batch *b, uint64_t *out) {
    column p = b->param[0];
    uint64_t *mixing = scratch_row(b, 0);
    fetch(b, 0, out);
    fetch(b, 1, mixing);
    vd log_rest = vd_set(0);
    for (size_t i = 0, count = b->count; i < count; i += LANES) {
        if (p.step || i == 0)
            log_rest = vd_log1p(-column_reals(p, i));
        vd_store(mixing + i, vd_exp(open_unit(vu_load(mixing + i)) * log_rest));
    }
    for (size_t i = 0, count = b->count; i < count; i += LANES) {
        vd failures = vd_log(open_unit(vu_load(out + i))) / vd_log1p(-vd_load(mixing + i));
        vu_store(out + i, vu_from_whole(vd_floor(failures)) + 1);
    }
}

#endif
