/* Tables and polynomials (constant term first), derived by tools/coefficients.py. */
#ifndef CMC_COEFFICIENTS_H
#define CMC_COEFFICIENTS_H

/* clang-format off */
static const double LOG_INVERSE[] = {
    0x1.0000000000000p+0, 0x1.e000000010000p-1, 0x1.c3c3c3c3dfc3cp-1,
    0x1.aaaaaac090aabp-1, 0x1.9435e5124f436p-1, 0x1.8000001dda000p-1,
    0x1.6db6db86aadb7p-1, 0x1.5d1745d6e05d1p-1, 0x1.4de9bd42a4f4ep-1,
    0x1.4000000a2e000p-1, 0x1.333333574b333p-1, 0x1.2762763632762p-1,
    0x1.1c71c7302bc72p-1, 0x1.1249249ac7249p-1, 0x1.08d3dcb0a93ddp-1,
    0x1.0000000000000p-1,
};

static const double LOG_VALUE[] = {
    0x0.0p+0, 0x1.08598b595b17ep-4, 0x1.005588acb86bfp-3,
    0x1.756500b52c9a8p-3, 0x1.e41fcc9eea84ep-3, 0x1.269620c3b30e8p-2,
    0x1.588c2d4b54e29p-2, 0x1.882f1ee8575cep-2, 0x1.b5b3e220804eep-2,
    0x1.e148a181df39ap-2, 0x1.058aef6be9452p-1, 0x1.199fac4f07debp-1,
    0x1.2cf25f8a0d1c3p-1, 0x1.3f912742665efp-1, 0x1.5188a49ff75dcp-1,
    0x1.62e42fefa39efp-1,
};

static const double LOG_POLY[] = {
    0x1.0000000000000p+0, -0x1.fffffffffffebp-2, 0x1.5555555555542p-2,
    -0x1.0000000097199p-2, 0x1.9999999aac55cp-3, -0x1.555540960e60ap-3,
    0x1.2492364803866p-3, -0x1.0074a82d7cd81p-3, 0x1.c7f08d58cfe55p-4,
};

static const float LOGF_POLY[] = {
    0x1.0000000000000p+0f, -0x1.fffffe0000000p-2f, 0x1.5556380000000p-2f,
    -0x1.0003020000000p-2f, 0x1.9907100000000p-3f, -0x1.53bb740000000p-3f,
    0x1.2fd1020000000p-3f, -0x1.21fd540000000p-3f, 0x1.67ed280000000p-4f,
};

static const double EXP_VALUE[] = {
    0x1.0000000000000p+0, 0x1.0b5586cf9890fp+0, 0x1.172b83c7d517bp+0,
    0x1.2387a6e756238p+0, 0x1.306fe0a31b715p+0, 0x1.3dea64c123422p+0,
    0x1.4bfdad5362a27p+0, 0x1.5ab07dd485429p+0, 0x1.6a09e667f3bcdp+0,
    0x1.7a11473eb0187p+0, 0x1.8ace5422aa0dbp+0, 0x1.9c49182a3f090p+0,
    0x1.ae89f995ad3adp+0, 0x1.c199bdd85529cp+0, 0x1.d5818dcfba487p+0,
    0x1.ea4afa2a490dap+0,
};

static const double EXP_POLY[] = {
    0x1.0000000000000p+0, 0x1.0000000000001p-1, 0x1.5555555555556p-3,
    0x1.55555554e9468p-5, 0x1.11111110e10a8p-7, 0x1.6c17ed4cc4834p-10,
    0x1.a01b0c2edab7cp-13,
};

static const double SINPI_POLY[] = {
    0x1.921fb54442d18p+1, -0x1.4abbce625be52p+2, 0x1.466bc6775a476p+1,
    -0x1.32d2cce500387p-1, 0x1.50783208843ebp-4, -0x1.e3027dea82bd7p-8,
    0x1.e4a9d9166f052p-12,
};

static const double COSPI_POLY[] = {
    0x1.0000000000000p+0, -0x1.3bd3cc9be45dep+2, 0x1.03c1f081b5ac0p+2,
    -0x1.55d3c7e3cb241p+0, 0x1.e1f5068688d5bp-3, -0x1.a6d1eef479be1p-6,
    0x1.f9ce245cada0bp-10, -0x1.b2f3eb054afcdp-14,
};

static const float SINPIF_POLY[] = {
    0x1.921fb60000000p+1f, -0x1.4abbcc0000000p+2f, 0x1.4665e80000000p+1f,
    -0x1.2ee7bc0000000p-1f,
};

static const float COSPIF_POLY[] = {
    0x1.0000000000000p+0f, -0x1.3bd3cc0000000p+2f, 0x1.03c1ea0000000p+2f,
    -0x1.55cb980000000p+0f, 0x1.db64920000000p-3f,
};
/* clang-format on */

#endif
