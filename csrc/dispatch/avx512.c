#include "cmc.h"

#if defined(CMC_HAVE_X86)
#include <immintrin.h>

#if defined(__clang__)
#pragma clang attribute push(                                                                      \
    __attribute__((target("avx2,fma,avx512f,avx512dq,avx512bw,avx512vl"))), apply_to = function)
#else
#pragma GCC target("avx2,fma,avx512f,avx512dq,avx512bw,avx512vl")
#endif

#define CMC_SIMD_AVX512
#define CMC_TABLE cmc_kernels_avx512
#define CMC_TABLE_NAME "avx512"
#include "dispatch/table.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
