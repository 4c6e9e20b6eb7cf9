/* Student's t distribution: z sqrt(h/G), for a normal z and a gamma G of shape h = df/2. */
#ifndef CMC_STUDENT_H
#define CMC_STUDENT_H

#include "samplers/gamma.h"

/* Parameter: h, at least DBL_MIN. */
static void draw_student(cmc_batch *b, uint64_t *out) {
    column shape = b->param[0];
    uint64_t *gammas = scratch_row(b, 0), *row = scratch_row(b, 1);
    standard_normals(b, GAMMA_PLANES, out);
    unboosted_gammas(b, shape, 0, row, gammas);

    int boosted = any_boosted(b, shape);
    if (boosted)
        fetch(b, 2, row);
    for (size_t i = 0, count = b->count; i < count; i += LANES) {
        vd h = column_reals(shape, i), z = vd_load(out + i);
        vd t = z * vd_sqrt(h / vd_load(gammas + i));
        if (boosted) {
            /* The boost comes last: a G that would underflow can still give a finite t. */
            vd stretch = vd_exp(-0.5 * log_boost(h, vu_load(row + i)) / h);
            t = vd_select(vd_less(vd_set(0), vd_abs(t)), t * stretch, t);
        }
        vd_store(out + i, t);
    }
}

#endif
