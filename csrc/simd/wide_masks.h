/* What AVX2 and NEON share: a mask is a vector whose lanes are all ones or all zeros. */
typedef vu vm;

CMC_INLINE vm vd_less(vd a, vd b) { return (vm)(a < b); }
CMC_INLINE vm vd_at_most(vd a, vd b) { return (vm)(a <= b); }
CMC_INLINE vm vu_less(vu a, vu b) { return (vm)(a < b); }
CMC_INLINE vm vu_less_small(vu a, vu b) { return (vm)((vu_signed)a < (vu_signed)b); }
CMC_INLINE vm vu_equal(vu a, vu b) { return (vm)(a == b); }
CMC_INLINE vm vm_not(vm m) { return ~m; }
CMC_INLINE vu vu_count(vu count, vm m) { return count - m; }
CMC_INLINE vd vd_keep(vm m, vd x) { return (vd)(m & (vu)x); }

CMC_INLINE vu vu_rotl(vu x, int k) { return x << k | x >> (64 - k); }
CMC_INLINE vu vu_xor3(vu a, vu b, vu c) { return a ^ b ^ c; }
