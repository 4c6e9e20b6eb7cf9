/* The inverse Gaussian distribution (Michael, Schucany and Haas, "Generating random variates using
 * transformations with multiple roots", 1976).
 *
 * With w = mean z^2/(2 scale) for a normal z, the two roots are mean/r and mean r, where
 * r = 1 + w + sqrt(w (w + 2)). Unlike the paper's form, this one has nothing to cancel. */
#ifndef CMC_WALD_H
#define CMC_WALD_H

#include "samplers/normal.h"

/* Beyond this, r is 2 w to the last digit, and no word chooses the larger root. */
#define WALD_FAR 0x1p60

/* Parameters: the mean and the scale. Planes: z, and the choice of root. */
static void draw_wald(cmc_batch *b, uint64_t *out) {
    uint64_t *choices = scratch_row(b, 0);
    standard_normals(b, 0, out);
    fetch(b, 1, choices);
    for (size_t i = 0, count = b->count; i < count; i += LANES) {
        vd mean = column_reals(b->param[0], i), scale = column_reals(b->param[1], i);
        vd z = vd_load(out + i), square = vd_max(z * z, vd_set(0x1p-128));
        vd w = 0.5 * square * (mean / scale), r = 1.0 + w + vd_sqrt(w * (w + 2.0));
        vm larger = vd_less(open_unit(vu_load(choices + i)) * (1.0 + r), vd_set(1));
        vd x = vd_select(larger, mean * r, mean / r);
        vm far = vd_less(vd_set(WALD_FAR), w);
        vd_store(out + i, vm_any(far) ? vd_select(far, scale / square, x) : x);
    }
}

#endif
