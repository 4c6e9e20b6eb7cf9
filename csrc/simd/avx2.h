/* AVX2 with FMA. portable.h documents each function. */
#include "common.h"

#include <immintrin.h>

#define LANES 4
#include "simd/gnu.h"
#include "simd/wide_masks.h"

CMC_INLINE vd vd_fma(vd a, vd b, vd c) { return _mm256_fmadd_pd(a, b, c); }
CMC_INLINE vd vd_sqrt(vd x) { return _mm256_sqrt_pd(x); }
CMC_INLINE vd vd_floor(vd x) { return _mm256_floor_pd(x); }
CMC_INLINE vd vd_min(vd a, vd b) { return _mm256_min_pd(a, b); }
CMC_INLINE vd vd_max(vd a, vd b) { return _mm256_max_pd(a, b); }

CMC_INLINE unsigned vm_bits(vm m) { return (unsigned)_mm256_movemask_pd((vd)m); }
CMC_INLINE vu vu_select(vm m, vu yes, vu no) {
    return (vu)_mm256_blendv_pd((vd)no, (vd)yes, (vd)m);
}
CMC_INLINE vu vu_mul32(vu a, vu b) { return (vu)_mm256_mul_epu32((__m256i)a, (__m256i)b); }

CMC_INLINE vu vu_gather_at(const void *table, const uint64_t *index, uint64_t mask) {
    const double *entries = table;
    vd x = _mm256_broadcast_sd(entries + (index[0] & mask));
    x = _mm256_blend_pd(x, _mm256_broadcast_sd(entries + (index[1] & mask)), 2);
    x = _mm256_blend_pd(x, _mm256_broadcast_sd(entries + (index[2] & mask)), 4);
    return (vu)_mm256_blend_pd(x, _mm256_broadcast_sd(entries + (index[3] & mask)), 8);
}

CMC_INLINE void vd_gather_pairs(const double *const rows[LANES], size_t at, vd *first, vd *second) {
    vd even = _mm256_loadu2_m128d(rows[2] + at, rows[0] + at);
    vd odd = _mm256_loadu2_m128d(rows[3] + at, rows[1] + at);
    *first = _mm256_unpacklo_pd(even, odd);
    *second = _mm256_unpackhi_pd(even, odd);
}

/* The barrier stops the compiler from extracting the lanes one by one, which is slower. */
CMC_INLINE void vu_spill(uint64_t lanes[LANES], vu x) {
    memcpy(lanes, &x, sizeof x);
    __asm__("" : "+m"(*(uint64_t (*)[LANES])lanes));
}

CMC_INLINE vf vf_fma(vf a, vf b, vf c) { return _mm256_fmadd_ps(a, b, c); }
CMC_INLINE vf vf_sqrt(vf x) { return _mm256_sqrt_ps(x); }
CMC_INLINE int vw_any_below(vw x, uint32_t limit) { return _mm256_movemask_ps((vf)(x < limit)); }

CMC_INLINE vf vf_select_odd(vw x, vf odd, vf even) {
    return _mm256_blendv_ps(even, odd, (vf)(x << 31));
}

CMC_INLINE void vw_load_halves(const uint64_t *words, vw *low, vw *high) {
    vf a = _mm256_loadu_ps((const float *)words);
    vf b = _mm256_loadu_ps((const float *)(words + LANES));
    *low = (vw)_mm256_shuffle_ps(a, b, 0x88);
    *high = (vw)_mm256_shuffle_ps(a, b, 0xdd);
}

CMC_INLINE void vw_store_halves(uint64_t *words, vw low, vw high) {
    _mm256_storeu_ps((float *)words, _mm256_unpacklo_ps((vf)low, (vf)high));
    _mm256_storeu_ps((float *)(words + LANES), _mm256_unpackhi_ps((vf)low, (vf)high));
}

#include "simd/emulated.h"
