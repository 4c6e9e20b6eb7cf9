/* AArch64 NEON. portable.h documents each function. */
#include "common.h"

#include <arm_neon.h>

#define LANES 2
#include "simd/gnu.h"
#include "simd/wide_masks.h"

CMC_INLINE vd vd_fma(vd a, vd b, vd c) {
    return (vd)vfmaq_f64((float64x2_t)c, (float64x2_t)a, (float64x2_t)b);
}

CMC_INLINE vd vd_sqrt(vd x) { return (vd)vsqrtq_f64((float64x2_t)x); }
CMC_INLINE vd vd_floor(vd x) { return (vd)vrndmq_f64((float64x2_t)x); }
CMC_INLINE unsigned vm_bits(vm m) { return (unsigned)((m[0] & 1) | (m[1] & 2)); }
CMC_INLINE vu vu_select(vm m, vu yes, vu no) { return (m & yes) | (~m & no); }

/* NEON's own minimum and maximum treat NaN and -0 differently. */
CMC_INLINE vd vd_min(vd a, vd b) { return (vd)vu_select(vd_less(a, b), (vu)a, (vu)b); }
CMC_INLINE vd vd_max(vd a, vd b) { return (vd)vu_select(vd_less(b, a), (vu)a, (vu)b); }

CMC_INLINE vu vu_mul32(vu a, vu b) {
    return (vu)vmull_u32(vmovn_u64((uint64x2_t)a), vmovn_u64((uint64x2_t)b));
}

CMC_INLINE vu vu_gather_at(const void *table, const uint64_t *index, uint64_t mask) {
    const uint64_t *entries = table;
    return (vu){entries[index[0] & mask], entries[index[1] & mask]};
}

CMC_INLINE void vd_gather_pairs(const double *const rows[LANES], size_t at, vd *first, vd *second) {
    float64x2_t even = vld1q_f64(rows[0] + at), odd = vld1q_f64(rows[1] + at);
    *first = (vd)vzip1q_f64(even, odd);
    *second = (vd)vzip2q_f64(even, odd);
}

CMC_INLINE void vu_spill(uint64_t lanes[LANES], vu x) { memcpy(lanes, &x, sizeof x); }

CMC_INLINE vf vf_fma(vf a, vf b, vf c) {
    return (vf)vfmaq_f32((float32x4_t)c, (float32x4_t)a, (float32x4_t)b);
}

CMC_INLINE vf vf_sqrt(vf x) { return (vf)vsqrtq_f32((float32x4_t)x); }
CMC_INLINE int vw_any_below(vw x, uint32_t limit) { return vminvq_u32((uint32x4_t)x) < limit; }

CMC_INLINE vf vf_select_odd(vw x, vf odd, vf even) {
    vw m = -(x & 1);
    return (vf)((m & (vw)odd) | (~m & (vw)even));
}

CMC_INLINE void vw_load_halves(const uint64_t *words, vw *low, vw *high) {
    uint32x4x2_t halves = vld2q_u32((const uint32_t *)words);
    *low = (vw)halves.val[0];
    *high = (vw)halves.val[1];
}

CMC_INLINE void vw_store_halves(uint64_t *words, vw low, vw high) {
    uint32x4x2_t halves = {{(uint32x4_t)low, (uint32x4_t)high}};
    vst2q_u32((uint32_t *)words, halves);
}

#include "simd/emulated.h"
