/* Every sampler, and what it needs. Changing `planes` changes its values on serial engines. */
#ifndef CMC_LIST_H
#define CMC_LIST_H

#include "samplers/alias.h"
#include "samplers/beta.h"
#include "samplers/binomial.h"
#include "samplers/box_muller.h"
#include "samplers/exponential.h"
#include "samplers/geometric.h"
#include "samplers/integers.h"
#include "samplers/lognormal.h"
#include "samplers/normal.h"
#include "samplers/permutation.h"
#include "samplers/poisson.h"
#include "samplers/student.h"
#include "samplers/uniform.h"

static const cmc_sampler SAMPLERS[] = {
    {.name = "raw", .draw = draw_raw, .planes = 1},
    {.name = "unit", .draw = draw_unit, .planes = 1},
    {.name = "open_unit", .draw = draw_open_unit, .planes = 1},
    {.name = "unit32", .draw = draw_unit32, .planes = 1, .pair = CMC_SPARE_HALF_WORD},
    {.name = "uniform", .draw = draw_uniform, .params = 3, .planes = 1},
    {.name = "exponential", .draw = draw_exponential, .params = 1, .planes = 1},
    {.name = "standard_normal", .draw = draw_standard_normal, .planes = 1},
    {.name = "normal", .draw = draw_normal, .params = 2, .planes = 1},
    {.name = "normal32", .draw = draw_normal32, .planes = 1, .pair = CMC_SPARE_NORMAL32},
    {.name = "box_muller",
     .draw = draw_box_muller,
     .planes = 2,
     .scratch = 2,
     .pair = CMC_SPARE_BOX_MULLER},
    /* Plane 1 is never read. On a serial engine it makes retries independent of the rejected word.
     */
    {.name = "integers", .draw = draw_integers, .params = 2, .planes = 2},
    {.name = "lognormal", .draw = draw_lognormal, .params = 2, .planes = 1},
    {.name = "gamma", .draw = draw_gamma, .params = 2, .planes = 3, .scratch = 1},
    {.name = "beta", .draw = draw_beta, .params = 2, .planes = 6, .scratch = 3},
    {.name = "student", .draw = draw_student, .params = 1, .planes = 4, .scratch = 2},
    {.name = "geometric", .draw = draw_geometric, .params = 1, .planes = 1},
    {.name = "poisson", .draw = draw_poisson, .params = 1, .planes = 2, .scratch = 1},
    {.name = "binomial", .draw = draw_binomial, .params = 2, .planes = 2, .scratch = 1},
    {.name = "alias", .draw = draw_alias, .params = 2, .planes = 1},
    {.name = "permutation", .draw = draw_places, .planes = 2, .scratch = 1, .inserts = 1},
    {.name = NULL},
};

#endif
