/* Tables and polynomials (constant term first), derived by tools/coefficients.py. */
#ifndef CMC_COEFFICIENTS_H
#define CMC_COEFFICIENTS_H

/* clang-format off */
static const double LOG_NODES[] = {
    0x1.0000000000000p+0, 0x0.0p+0, 0x1.e000000010000p-1,
    0x1.08598b595b17ep-4, 0x1.c3c3c3c3dfc3cp-1, 0x1.005588acb86bfp-3,
    0x1.aaaaaac090aabp-1, 0x1.756500b52c9a8p-3, 0x1.9435e5124f436p-1,
    0x1.e41fcc9eea84ep-3, 0x1.8000001dda000p-1, 0x1.269620c3b30e8p-2,
    0x1.6db6db86aadb7p-1, 0x1.588c2d4b54e29p-2, 0x1.5d1745d6e05d1p-1,
    0x1.882f1ee8575cep-2, 0x1.4de9bd42a4f4ep-1, 0x1.b5b3e220804eep-2,
    0x1.4000000a2e000p-1, 0x1.e148a181df39ap-2, 0x1.333333574b333p-1,
    0x1.058aef6be9452p-1, 0x1.2762763632762p-1, 0x1.199fac4f07debp-1,
    0x1.1c71c7302bc72p-1, 0x1.2cf25f8a0d1c3p-1, 0x1.1249249ac7249p-1,
    0x1.3f912742665efp-1, 0x1.08d3dcb0a93ddp-1, 0x1.5188a49ff75dcp-1,
    0x1.0000000000000p-1, 0x1.62e42fefa39efp-1,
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

static const double EXP_ERROR[] = {
    0x0.0p+0, 0x1.79aa65d837b6dp-54, -0x1.01b15eaa59348p-55,
    0x1.68efde3a8a894p-54, 0x1.34d754db0abb6p-55, 0x1.59f48a72a4c6dp-55,
    0x1.690cebb7aafb0p-56, 0x1.063e1e21c5409p-54, -0x1.3b3efbf5e2228p-54,
    -0x1.b32dcb94da51dp-56, 0x1.db72fc1f0eab4p-55, 0x1.1affc2b91ce27p-56,
    0x1.c1a7792cb3387p-55, 0x1.36eae30af0cb3p-56, 0x1.4a385a63d07a7p-56,
    -0x1.ff7128fd391f0p-55,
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

static const double ATAN_POLY[] = {
    -0x1.5555555555555p-2, 0x1.99999999998f9p-3, -0x1.249249248c7dap-3,
    0x1.c71c71c472843p-4, -0x1.745d16f26d0a3p-4, 0x1.3b13aaf4aba4ap-4,
    -0x1.1110bfea8ed5ep-4, 0x1.e1dc0d7679adcp-5, -0x1.af00bd568a3d2p-5,
    0x1.854a7b99af61dp-5, -0x1.60ebd1489b946p-5, 0x1.3d3f26d5ea7ffp-5,
    -0x1.147b2825d82f6p-5, 0x1.c3ac54a572735p-6, -0x1.4b974a27ac39fp-6,
    0x1.a1fe88baf72d4p-7, -0x1.aef1a8e977bf8p-8, 0x1.57cc888719aa0p-9,
    -0x1.8a2f3ae537bb1p-11, 0x1.1f0adb240a1fbp-13, -0x1.8d087295ab9f4p-17,
};

static const double MILLS_POLY[] = {
    0x1.28273b50efa76p+0, -0x1.d5fd8ffd0f1abp-3, 0x1.3e97eaf5f2eefp-4,
    0x1.9ac85788f59cbp-6, -0x1.0f103e712d2f0p-4, 0x1.f7d96e0d84e69p-5,
    -0x1.37838b3a62f41p-5, 0x1.0bd973acd94b9p-6, -0x1.1355f47cb1808p-8,
    0x1.47ab71c81e713p-16, 0x1.df3ec430e4109p-12, -0x1.19cda3199a78bp-13,
    -0x1.a02aaafe407b7p-16, 0x1.7d00f3e8c47fep-16, -0x1.7c9120557d40ap-23,
    -0x1.b7dd7fdeeab86p-19, 0x1.59ae9b2463ab7p-22, 0x1.081de3f2479b4p-21,
    -0x1.2146d219c0c12p-24, -0x1.4d1ab499e5a14p-24, 0x1.59c0c3b5231d3p-27,
    0x1.7aabb8c9f5784p-27, -0x1.2811f0dbe404bp-30, -0x1.06607c47b8d9ap-30,
    0x1.0f0dbe1f82e9bp-34,
};

static const double QUANTILE_POLY[] = {
    0x1.0fc8bc55fe004p+1, 0x1.652c5b9e4a461p-2, -0x1.83296808f7061p-8,
    -0x1.d069d456b9543p-10, 0x1.43a5452e6fca1p-12, -0x1.da28c519f759ap-18,
    -0x1.444233fe56897p-18, 0x1.6b78e0f409434p-21, 0x1.45f96f4e3c821p-26,
    -0x1.07e20d7a1f904p-26, 0x1.60b4baf78a918p-30, 0x1.73f720af13221p-33,
    -0x1.82f819fd45ef5p-35, 0x1.6ad2e2703e67ap-40, 0x1.abaa11aaca9b0p-41,
    -0x1.e4b98851a16aap-44, -0x1.43c2714464c45p-48, 0x1.820b8fe6d6e24p-49,
    -0x1.4a992f0153c3cp-53, -0x1.5b8f9cf828553p-55, 0x1.08dcea5a7d2a0p-58,
    0x1.12b501e190462p-62,
};

static const double QUANTILE_TAIL_POLY[] = {
    0x1.58f74fcc4c6d2p+0, 0x1.3bce49326a676p-5, -0x1.78594b9bcf1c6p-8,
    -0x1.19793b34654e9p-9, 0x1.493ef1ceabd4ep-10, -0x1.b1a1e5ea4d102p-13,
    -0x1.b6b8afe3bf1b6p-14, 0x1.e8b3c884c80e5p-14, -0x1.9a3591c46ccc7p-15,
    -0x1.ae9897c44c439p-17, 0x1.e3fead2328985p-16, -0x1.39092b2520e06p-17,
    -0x1.1b2e68274d728p-17, 0x1.da5392f32568ep-18, 0x1.4e236dbdcb686p-20,
    -0x1.974ffb0c1e253p-19, 0x1.7a5fef043c480p-23, 0x1.03601ccb42bcep-20,
    -0x1.7c24bce8ca3ecp-23, -0x1.dac414debf2aep-23, 0x1.de7fdf3f8e2b6p-25,
    0x1.d5b82af55ae3fp-26, -0x1.0ce9b555407dbp-27,
};

static const double QUANTILE_FAR_POLY[] = {
    0x1.672179830f9d3p+0, 0x1.268e132c6568dp-7, -0x1.b222a9459d219p-9,
    0x1.74d87987522ccp-11, -0x1.4fc42aa192f28p-14, -0x1.bd83d4e01f239p-19,
    0x1.ed8c7202699f2p-19, -0x1.f42092bc59bc2p-21, 0x1.490223d254e13p-23,
    -0x1.23b464dff60edp-26, 0x1.7181397792b33p-31, 0x1.0b4e85639d11ap-32,
    -0x1.63cea1f4af7f4p-34, 0x1.0b6113d583e40p-36, -0x1.0e7d2dc4cf37cp-39,
    0x1.c0026a4eb0c4fp-44, 0x1.de06d5fe97abep-46, -0x1.0a3caa5afa2fdp-47,
    0x1.21075057f46b1p-50, -0x1.7d058a7a72e54p-51, 0x1.c76cf18fb7156p-53,
    0x1.6e4061bd53772p-55, -0x1.427e5a9afb3f6p-56,
};
/* clang-format on */

#endif
