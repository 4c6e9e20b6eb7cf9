#include "cmc.h"

#define CMC_TABLE cmc_kernels_portable
#define CMC_TABLE_NAME "portable"
#include "dispatch/table.h"
