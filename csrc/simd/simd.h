/* The vector layer: the only place where intrinsics appear.
 *
 * Kernels are written once against these types and use C's own operators on them:
 *
 *   vd  LANES doubles          vu  LANES 64-bit words     vm  a mask over either
 *   vf  FLOAT_LANES floats     vw  FLOAT_LANES 32-bit words
 *
 * portable.h is the reference: it says what each function means, in plain C with one
 * lane. Every other back end must give its bits in every lane. */
#ifndef CMC_SIMD_H
#define CMC_SIMD_H

#if defined(CMC_SIMD_AVX512)
#include "simd/avx512.h"
#elif defined(CMC_SIMD_AVX2)
#include "simd/avx2.h"
#elif defined(CMC_SIMD_NEON)
#include "simd/neon.h"
#else
#include "simd/portable.h"
#endif

#define TWO_52 4503599627370496.0
#define SIGN_BIT UINT64_C(0x8000000000000000)
#define ONE_BITS UINT64_C(0x3ff0000000000000)

/* Adding this to |x| < 2^51 rounds x to an integer and leaves it in the low bits. */
#define ROUNDER (1.5 * TWO_52)

/* A long chain of dependent operations leaves a CPU idle, so hot loops take this many vectors
 * through it side by side. */
#define ABREAST 4

/* Loads and stores need no alignment, and may alias anything. */
CMC_INLINE vu vu_load(const void *from) {
    vu x;
    memcpy(&x, from, sizeof x);
    return x;
}

CMC_INLINE void vu_store(void *to, vu x) { memcpy(to, &x, sizeof x); }
CMC_INLINE vd vd_load(const void *from) { return vd_from_bits(vu_load(from)); }
CMC_INLINE void vd_store(void *to, vd x) { memcpy(to, &x, sizeof x); }

CMC_INLINE void vd_store_part(double *to, vd x, size_t count) {
    memcpy(to, &x, min_size(count, LANES) * sizeof *to);
}

CMC_INLINE double vd_first(vd x) {
    double first;
    memcpy(&first, &x, sizeof first);
    return first;
}

/* 0, 1, ..., LANES - 1. */
CMC_INLINE vu vu_iota(void) {
    static const uint64_t counting[8] = {0, 1, 2, 3, 4, 5, 6, 7};
    return vu_load(counting);
}

CMC_INLINE int vm_any(vm m) { return vm_bits(m) != 0; }
CMC_INLINE int vm_all(vm m) { return vm_bits(m) == (1u << LANES) - 1; }
CMC_INLINE vd vd_abs(vd x) { return vd_from_bits(vd_bits(x) & ~SIGN_BIT); }

CMC_INLINE vd vd_select(vm m, vd yes, vd no) {
    return vd_from_bits(vu_select(m, vd_bits(yes), vd_bits(no)));
}

/* Negates x in the lanes where the top bit of `sign` is set. */
CMC_INLINE vd vd_flip(vd x, vu sign) { return vd_from_bits(vd_bits(x) ^ (sign & SIGN_BIT)); }

CMC_INLINE vu vu_gather(const void *table, vu index) {
    uint64_t lanes[LANES];
    vu_spill(lanes, index);
    return vu_gather_at(table, lanes, UINT64_MAX);
}

CMC_INLINE vd vd_gather(const double *table, vu index) {
    return vd_from_bits(vu_gather(table, index));
}

/* Stores table + index for each lane, ready for vd_gather_pairs. */
CMC_INLINE void vd_row_pointers(const double **rows, const double *table, vu index) {
#if LANES == 1
    *rows = table + index;
#else
    vu_store(rows, (index << 3) + (uint64_t)(uintptr_t)table);
#endif
}

/* Exact for x < 2^52. */
CMC_INLINE vd vd_from_small(vu x) { return vd_from_bits(x | vd_bits(vd_set(TWO_52))) - TWO_52; }

/* Exact for whole numbers with |x| < 2^51; negative ones come out in two's complement. */
CMC_INLINE vu vu_from_small(vd x) { return vd_bits(x + ROUNDER) - vd_bits(vd_set(ROUNDER)); }

/* For whole numbers from 0 to 2^64. */
CMC_INLINE vd vd_from_whole(vu x) {
    return vd_from_small(x >> 32) * 0x1p32 + vd_from_small(x & UINT32_MAX);
}

CMC_INLINE vu vu_from_whole(vd x) {
    vd high = vd_floor(x * 0x1p-32);
    return (vu_from_small(high) << 32) + vu_from_small(x - high * 0x1p32);
}

/* Writes f of each vector of `from`, which may be `to` itself, until `count` items are done. */
CMC_INLINE void vu_map(vu (*f)(vu), const uint64_t *from, size_t count, uint64_t *to) {
    size_t i = 0;
    for (; i + ABREAST * LANES <= count; i += ABREAST * LANES) {
        vu x[ABREAST];
        CMC_UNROLL
        for (int j = 0; j < ABREAST; j++)
            x[j] = f(vu_load(from + i + j * LANES));
        CMC_UNROLL
        for (int j = 0; j < ABREAST; j++)
            vu_store(to + i + j * LANES, x[j]);
    }
    for (; i < count; i += LANES)
        vu_store(to + i, f(vu_load(from + i)));
}

/* c[0] + c[1] x + ... + c[n - 1] x^(n - 1). */
CMC_INLINE vd vd_horner(vd x, const double *c, int n) {
    vd sum = vd_set(c[n - 1]);
    CMC_UNROLL
    for (int i = n - 2; i >= 0; i--)
        sum = vd_fma(sum, x, vd_set(c[i]));
    return sum;
}

CMC_INLINE vf vf_horner(vf x, const float *c, int n) {
    vf sum = vf_set(c[n - 1]);
    CMC_UNROLL
    for (int i = n - 2; i >= 0; i--)
        sum = vf_fma(sum, x, vf_set(c[i]));
    return sum;
}

#endif
