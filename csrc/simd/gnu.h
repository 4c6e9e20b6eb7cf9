/* The types that the hardware back ends share, from the vector extension of GCC and clang. */
#define FLOAT_LANES (2 * LANES)

typedef double vd __attribute__((vector_size(8 * LANES)));
typedef uint64_t vu __attribute__((vector_size(8 * LANES)));
typedef int64_t vu_signed __attribute__((vector_size(8 * LANES)));
typedef float vf __attribute__((vector_size(8 * LANES)));
typedef uint32_t vw __attribute__((vector_size(8 * LANES)));
typedef int32_t vw_signed __attribute__((vector_size(8 * LANES)));

/* Subtracting zero, unlike adding it, keeps the sign of -0. */
CMC_INLINE vd vd_set(double x) { return x - (vd){0}; }
CMC_INLINE vf vf_set(float x) { return x - (vf){0}; }
CMC_INLINE vu vu_set(uint64_t x) { return x + (vu){0}; }

CMC_INLINE vu vd_bits(vd x) { return (vu)x; }
CMC_INLINE vd vd_from_bits(vu x) { return (vd)x; }
CMC_INLINE vw vf_bits(vf x) { return (vw)x; }
CMC_INLINE vf vf_from_bits(vw x) { return (vf)x; }
CMC_INLINE vf vf_from_signed(vw x) { return __builtin_convertvector((vw_signed)x, vf); }
