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

#if defined(CMC_HAVE_X86)
#include <cpuid.h>

static int has_all(unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; }

/* The widest vector that the CPU has and the operating system saves. The compilers' own test needs
 * a library that Windows lacks. */
static int widest_x86(void) {
    const unsigned ymm_state = 0x06, zmm_state = 0xe6;
    unsigned a, b, c, d, saved;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !has_all(c, bit_OSXSAVE | bit_AVX | bit_FMA))
        return 0;
    __asm__("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
    if (!has_all(saved, ymm_state) || !__get_cpuid_count(7, 0, &a, &b, &c, &d) || !(b & bit_AVX2))
        return 0;
    unsigned avx512 = bit_AVX512F | bit_AVX512DQ | bit_AVX512BW | (unsigned)bit_AVX512VL;
    return has_all(saved, zmm_state) && has_all(b, avx512) ? 512 : 256;
}
#endif

static const cmc_kernels *best_within(int width) {
#if defined(CMC_HAVE_X86)
    int widest = widest_x86();
    if (width >= 256 && widest >= 256)
        return width >= 512 && widest >= 512 ? &cmc_kernels_avx512 : &cmc_kernels_avx2;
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
