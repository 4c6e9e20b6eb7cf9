#include "cmc.h"

#if defined(CMC_HAVE_X86)
#include <immintrin.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

#define CMC_SIMD_AVX2
#define CMC_TABLE cmc_kernels_avx2
#define CMC_TABLE_NAME "avx2"
#include "dispatch/table.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
