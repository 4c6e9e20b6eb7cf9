/* The geometric distribution on 1, 2, ..., by inversion. */
#ifndef CMC_GEOMETRIC_H
#define CMC_GEOMETRIC_H

#include "math/log.h"
#include "samplers/batch.h"

/* Parameter: the chance of success, large enough for every result to fit in 63 bits. */
static void draw_geometric(cmc_batch *b, uint64_t *out) {
    column p = b->param[0];
    fetch(b, 0, out);
    vd log_failure = vd_log1p(-column_reals(p, 0));
    for (size_t i = 0, count = b->count; i < count; i += LANES) {
        if (p.step)
            log_failure = vd_log1p(-column_reals(p, i));
        vd failures = vd_floor(vd_log(2.0 - one_to_two(vu_load(out + i))) / log_failure);
        vu_store(out + i, vu_from_whole(failures) + 1);
    }
}

#endif
