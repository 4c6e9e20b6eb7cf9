/* Bind to the names that these have always had, so that a wheel built on a new glibc loads on an
 * old one. They compute the same values as the newer names. */
#include <math.h>

#if defined(__GLIBC__) && defined(__x86_64__)
#define OLDEST(name) __asm__(".symver " #name ", " #name "@GLIBC_2.2.5");
#elif defined(__GLIBC__) && defined(__aarch64__)
#define OLDEST(name) __asm__(".symver " #name ", " #name "@GLIBC_2.17");
#else
#define OLDEST(name)
#endif

OLDEST(exp)
OLDEST(fmod)
OLDEST(log)
OLDEST(log2)
OLDEST(pow)
