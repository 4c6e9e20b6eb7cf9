/* One lane in plain C11: the definition of the vector layer. */
#include "common.h"

#if defined(__FP_FAST_FMA) || defined(__ARM_FEATURE_FMA) /* then these are one instruction */
#define FMA fma
#define FMAF fmaf
#else
#include "simd/fused.h"
#define FMA software_fma
#define FMAF software_fmaf
#endif

#define LANES 1
#define FLOAT_LANES 1

typedef double vd;
typedef uint64_t vu;
typedef unsigned vm;
typedef float vf;
typedef uint32_t vw;

CMC_INLINE vd vd_set(double x) { return x; }
CMC_INLINE vu vu_set(uint64_t x) { return x; }
CMC_INLINE vu vd_bits(vd x) { return bits_of(x); }
CMC_INLINE vd vd_from_bits(vu x) { return double_of(x); }

/* IEEE 754 fixes the result of these three. */
CMC_INLINE vd vd_fma(vd a, vd b, vd c) { return FMA(a, b, c); }
CMC_INLINE vd vd_sqrt(vd x) { return sqrt(x); }
CMC_INLINE vd vd_floor(vd x) { return floor(x); }

/* Both give b when either argument is NaN. */
CMC_INLINE vd vd_min(vd a, vd b) { return a < b ? a : b; }
CMC_INLINE vd vd_max(vd a, vd b) { return a > b ? a : b; }

CMC_INLINE vm vd_less(vd a, vd b) { return a < b; }
CMC_INLINE vm vd_at_most(vd a, vd b) { return a <= b; }
CMC_INLINE vm vu_less(vu a, vu b) { return a < b; }
CMC_INLINE vm vu_less_small(vu a, vu b) { return a < b; } /* for a and b under 2^63 */
CMC_INLINE vm vu_equal(vu a, vu b) { return a == b; }
CMC_INLINE vm vm_not(vm m) { return !m; }
CMC_INLINE unsigned vm_bits(vm m) { return m; } /* bit i is lane i */
CMC_INLINE vu vu_select(vm m, vu yes, vu no) { return m ? yes : no; }
CMC_INLINE vu vu_count(vu count, vm m) { return count + m; } /* one more where m is set */
CMC_INLINE vd vd_keep(vm m, vd x) { return m ? x : 0; }

CMC_INLINE vu vu_rotl(vu x, int k) { return rotl64(x, k); }
CMC_INLINE vu vu_xor3(vu a, vu b, vu c) { return a ^ b ^ c; }
CMC_INLINE vu vu_mul32(vu a, vu b) { return (a & UINT32_MAX) * (b & UINT32_MAX); }

/* Entry index[i] & mask of a table of 8-byte items, for each lane i. No back end uses a
 * gather instruction: Intel's microcode fix for "Downfall" makes it several times slower than
 * plain loads. */
CMC_INLINE vu vu_gather_at(const void *table, const uint64_t *index, uint64_t mask) {
    vu x;
    memcpy(&x, (const char *)table + 8 * (*index & mask), sizeof x);
    return x;
}

/* Items `at` and `at + 1` of each lane's own row. */
CMC_INLINE void vd_gather_pairs(const double *const rows[LANES], size_t at, vd *first, vd *second) {
    *first = rows[0][at];
    *second = rows[0][at + 1];
}

/* Stores lanes that are about to be read one at a time. */
CMC_INLINE void vu_spill(uint64_t lanes[LANES], vu x) { *lanes = x; }

CMC_INLINE vf vf_set(float x) { return x; }
CMC_INLINE vf vf_fma(vf a, vf b, vf c) { return FMAF(a, b, c); }
CMC_INLINE vf vf_sqrt(vf x) { return sqrtf(x); }
CMC_INLINE vf vf_from_signed(vw x) { return (float)(int32_t)x; }
CMC_INLINE int vw_any_below(vw x, uint32_t limit) { return x < limit; }
CMC_INLINE vf vf_select_odd(vw x, vf odd, vf even) { return x & 1 ? odd : even; }

CMC_INLINE vw vf_bits(vf x) {
    vw bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

CMC_INLINE vf vf_from_bits(vw bits) {
    vf x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* Splits FLOAT_LANES words into halves, in any lane order that vw_store_halves undoes. */
CMC_INLINE void vw_load_halves(const uint64_t *words, vw *low, vw *high) {
    *low = (uint32_t)*words;
    *high = (uint32_t)(*words >> 32);
}

CMC_INLINE void vw_store_halves(uint64_t *words, vw low, vw high) {
    *words = (uint64_t)high << 32 | low;
}

#include "simd/emulated.h"
