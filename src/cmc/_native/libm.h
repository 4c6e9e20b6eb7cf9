/* Bind to the names that these have always had, so that a wheel built on a new glibc loads on an
 * old one. They compute the same values as the newer names. */
#include <math.h>

#if defined(__GLIBC__) && defined(__x86_64__)
__asm__(".symver exp, exp@GLIBC_2.2.5\n.symver log, log@GLIBC_2.2.5\n.symver pow, pow@GLIBC_2.2.5");
#elif defined(__GLIBC__) && defined(__aarch64__)
__asm__(".symver exp, exp@GLIBC_2.17\n.symver log, log@GLIBC_2.17\n.symver pow, pow@GLIBC_2.17");
#endif
