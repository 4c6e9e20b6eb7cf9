#include "cmc.h"

extern const cmc_kernels cmc_kernels_avx512, cmc_kernels_avx2, cmc_kernels_neon,
    cmc_kernels_portable;

/* The widest vector that a name allows, in bits, or 0 for an unknown name. */
static int width_of(const char *name) {
    static const char *const names[] = {"portable", "neon", "avx2", "avx512"};
    for (int i = 0; i < COUNT_OF(names); i++)
        if (strcmp(name, names[i]) == 0)
            return 64 << i;
    return 0;
}

static const cmc_kernels *best_within(int width) {
#if defined(CMC_HAVE_X86)
    /* These also check that the operating system saves the wide registers. */
    __builtin_cpu_init();
    if (width >= 512 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl"))
        return &cmc_kernels_avx512;
    if (width >= 256 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return &cmc_kernels_avx2;
#elif defined(CMC_HAVE_NEON)
    if (width >= 128)
        return &cmc_kernels_neon;
#endif
    (void)width;
    return &cmc_kernels_portable;
}

const cmc_kernels *cmc_select(const char *cap) {
    int width = cap ? width_of(cap) : 512;
    if (width == 0)
        return NULL;
    const cmc_kernels *kernels = best_within(width);
    kernels->prepare();
    if (kernels->light != kernels)
        kernels->light->prepare();
    return kernels;
}
