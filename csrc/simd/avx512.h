/* AVX-512 F, DQ, BW and VL. portable.h documents each function. */
#include "common.h"

#include <immintrin.h>

#define LANES 8
#include "simd/gnu.h"

/* Each operation of emulated.h is one instruction here. */
#define NATIVE_MATH 1

typedef __mmask8 vm;

CMC_INLINE vd vd_fma(vd a, vd b, vd c) { return _mm512_fmadd_pd(a, b, c); }
CMC_INLINE vd vd_sqrt(vd x) { return _mm512_sqrt_pd(x); }
CMC_INLINE vd vd_floor(vd x) { return _mm512_floor_pd(x); }
CMC_INLINE vd vd_min(vd a, vd b) { return _mm512_min_pd(a, b); }
CMC_INLINE vd vd_max(vd a, vd b) { return _mm512_max_pd(a, b); }

CMC_INLINE vm vd_less(vd a, vd b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
CMC_INLINE vm vd_at_most(vd a, vd b) { return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ); }
CMC_INLINE vm vu_less(vu a, vu b) { return _mm512_cmplt_epu64_mask((__m512i)a, (__m512i)b); }
CMC_INLINE vm vu_less_small(vu a, vu b) { return vu_less(a, b); }
CMC_INLINE vm vu_equal(vu a, vu b) { return _mm512_cmpeq_epu64_mask((__m512i)a, (__m512i)b); }
CMC_INLINE vm vm_not(vm m) { return (vm)~m; }
CMC_INLINE unsigned vm_bits(vm m) { return m; }

CMC_INLINE vu vu_select(vm m, vu yes, vu no) {
    return (vu)_mm512_mask_blend_epi64(m, (__m512i)no, (__m512i)yes);
}

CMC_INLINE vu vu_count(vu count, vm m) { return vu_select(m, count + 1, count); }
CMC_INLINE vd vd_keep(vm m, vd x) { return _mm512_maskz_mov_pd(m, x); }

/* A macro, since the instruction takes its count as an immediate. */
#define vu_rotl(x, k) ((vu)_mm512_rol_epi64((__m512i)(x), k))

CMC_INLINE vu vu_xor3(vu a, vu b, vu c) {
    return (vu)_mm512_ternarylogic_epi64((__m512i)a, (__m512i)b, (__m512i)c, 0x96);
}

CMC_INLINE vu vu_mul32(vu a, vu b) { return (vu)_mm512_mul_epu32((__m512i)a, (__m512i)b); }

CMC_INLINE __m256d gather4(const double *table, const uint64_t *index, uint64_t mask) {
    __m256d x = _mm256_set1_pd(table[index[0] & mask]);
    x = _mm256_mask_broadcastsd_pd(x, 2, _mm_load_sd(table + (index[1] & mask)));
    x = _mm256_mask_broadcastsd_pd(x, 4, _mm_load_sd(table + (index[2] & mask)));
    return _mm256_mask_broadcastsd_pd(x, 8, _mm_load_sd(table + (index[3] & mask)));
}

CMC_INLINE vu vu_gather_at(const void *table, const uint64_t *index, uint64_t mask) {
    __m512d low = _mm512_castpd256_pd512(gather4(table, index, mask));
    return (vu)_mm512_insertf64x4(low, gather4(table, index + 4, mask), 1);
}

CMC_INLINE vd pairs_of_alternate_rows(const double *const *rows, size_t at) {
    vd x = _mm512_broadcast_f64x2(_mm_loadu_pd(rows[0] + at));
    x = _mm512_insertf64x2(x, _mm_loadu_pd(rows[2] + at), 1);
    x = _mm512_insertf64x2(x, _mm_loadu_pd(rows[4] + at), 2);
    return _mm512_insertf64x2(x, _mm_loadu_pd(rows[6] + at), 3);
}

CMC_INLINE void vd_gather_pairs(const double *const rows[LANES], size_t at, vd *first, vd *second) {
    vd even = pairs_of_alternate_rows(rows, at), odd = pairs_of_alternate_rows(rows + 1, at);
    *first = _mm512_unpacklo_pd(even, odd);
    *second = _mm512_unpackhi_pd(even, odd);
}

/* Skylake stalls on a load from the upper half of a recent 64-byte store. */
CMC_INLINE void vu_spill(uint64_t lanes[LANES], vu x) {
    _mm256_storeu_si256((__m256i *)lanes, _mm512_castsi512_si256((__m512i)x));
    _mm256_storeu_si256((__m256i *)lanes + 1, _mm512_extracti64x4_epi64((__m512i)x, 1));
    __asm__("" : "+m"(*(uint64_t (*)[LANES])lanes));
}

CMC_INLINE vd vd_lookup16(const double *table, vu index) {
    return _mm512_permutex2var_pd(_mm512_loadu_pd(table), (__m512i)index,
                                  _mm512_loadu_pd(table + 8));
}

/* The tables are constants, so the compiler takes the pairs apart. */
CMC_INLINE vd lookup_alternate(const double *t, vu index) {
    vd low = {t[0], t[2], t[4], t[6], t[8], t[10], t[12], t[14]};
    vd high = {t[16], t[18], t[20], t[22], t[24], t[26], t[28], t[30]};
    return _mm512_permutex2var_pd(low, (__m512i)index, high);
}

CMC_INLINE void vd_lookup16_pairs(const double *table, vu index, vd *first, vd *second) {
    *first = lookup_alternate(table, index);
    *second = lookup_alternate(table + 1, index);
}

CMC_INLINE vd vd_mantissa(vd x) {
    return _mm512_getmant_pd(x, _MM_MANT_NORM_1_2, _MM_MANT_SIGN_zero);
}

CMC_INLINE vd vd_exponent(vd x) { return _mm512_getexp_pd(x); }
CMC_INLINE vd vd_scale(vd x, vd k) { return _mm512_scalef_pd(x, k); }

CMC_INLINE vf vf_fma(vf a, vf b, vf c) { return _mm512_fmadd_ps(a, b, c); }
CMC_INLINE vf vf_sqrt(vf x) { return _mm512_sqrt_ps(x); }

CMC_INLINE int vw_any_below(vw x, uint32_t limit) {
    return _mm512_cmplt_epu32_mask((__m512i)x, _mm512_set1_epi32((int)limit)) != 0;
}

CMC_INLINE vf vf_select_odd(vw x, vf odd, vf even) {
    return _mm512_mask_blend_ps(_mm512_test_epi32_mask((__m512i)x, _mm512_set1_epi32(1)), even,
                                odd);
}

CMC_INLINE void vw_load_halves(const uint64_t *words, vw *low, vw *high) {
    __m512 a = _mm512_loadu_ps(words), b = _mm512_loadu_ps(words + LANES);
    *low = (vw)_mm512_shuffle_ps(a, b, 0x88);
    *high = (vw)_mm512_shuffle_ps(a, b, 0xdd);
}

CMC_INLINE void vw_store_halves(uint64_t *words, vw low, vw high) {
    _mm512_storeu_ps(words, _mm512_unpacklo_ps((__m512)low, (__m512)high));
    _mm512_storeu_ps(words + LANES, _mm512_unpackhi_ps((__m512)low, (__m512)high));
}
