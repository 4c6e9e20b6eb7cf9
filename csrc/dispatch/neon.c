#include "cmc.h"

#if defined(CMC_HAVE_NEON)
#define CMC_SIMD_NEON
#define CMC_TABLE cmc_kernels_neon
#define CMC_TABLE_NAME "neon"
#include "dispatch/table.h"
#endif
