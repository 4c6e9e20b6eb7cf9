/* Gives test_fused.py the software multiply-add, on whole arrays. */
#include "simd/fused.h"

void fuse_doubles(const double *x, size_t count, double *out) {
    for (size_t i = 0; i < count; i++, x += 3)
        out[i] = software_fma(x[0], x[1], x[2]);
}

void fuse_floats(const float *x, size_t count, float *out) {
    for (size_t i = 0; i < count; i++, x += 3)
        out[i] = software_fmaf(x[0], x[1], x[2]);
}
