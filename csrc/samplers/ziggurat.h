/* The ziggurat method (Marsaglia and Tsang, "The ziggurat method for generating random
 * variables", 2000), for a falling f on x >= 0 with f(0) = 1.
 *
 * Layers of equal area cover f. The base layer is a rectangle out to the edge, plus an exponential
 * envelope of the tail. A word gives the layer (low 11 bits) and the position along it (top 52
 * bits). Bit 11 is left for a sign, so no bit serves twice. */
#ifndef CMC_ZIGGURAT_H
#define CMC_ZIGGURAT_H

#include "math/exp.h"
#include "math/log.h"
#include "samplers/settle.h"

#define LAYERS 2048

/* The low 16 bits of a width double as the share of the layer, in 65,536ths, that lies wholly
 * under the curve, so one gather serves the common case. The heights are derived from the widths
 * as stored, which keeps the areas equal. */
typedef struct {
    CMC_ALIGNED double width[LAYERS];
    double floor[LAYERS + 1];
    double edge;
} ziggurat;

typedef vd log_curve(vd x);

/* A width just over `width` whose low bits say that the share inner/width of it is safe. */
static double encode_width(double width, double inner) {
    double share = floor(65536 * (inner / width)) - 1;
    return double_of(((bits_of(width) >> 16) + 1) << 16 | (uint64_t)(share > 0 ? share : 0));
}

static double width_at(double (*inverse)(double log_y), double y) {
    return y < 1 ? inverse(vd_first(vd_log(vd_set(y)))) : 0;
}

/* The edge must be just under the value at which the top layer would end exactly at 1. `decay` is
 * the length over which the envelope of the tail falls by a factor of e. */
static void build_ziggurat(ziggurat *z, log_curve *log_f, double (*inverse)(double log_y),
                           double edge, double decay) {
    z->edge = edge;
    z->floor[1] = vd_first(vd_exp(log_f(vd_set(edge))));
    z->width[0] = encode_width(edge + decay, edge);
    double area = z->width[0] * z->floor[1];
    for (int i = 1; i < LAYERS; i++) {
        double width = width_at(inverse, z->floor[i]);
        z->width[i] = encode_width(width, width_at(inverse, z->floor[i] + area / width));
        z->floor[i + 1] = z->floor[i] + area / z->width[i];
    }
}

CMC_INLINE vm within_share(vu word, vd width) {
    return NATIVE_MATH ? vu_less(word, vd_bits(width) << 48)
                       : vu_less_small(word >> 48, vd_bits(width) & 0xffff);
}

/* The candidates of a vector of words, and which are certain to be accepted. */
CMC_INLINE vm ziggurat_quick(const ziggurat *z, const uint64_t *words, vd *x) {
    vu word = vu_load(words);
    vd width = vd_from_bits(vu_gather_at(z->width, words, LAYERS - 1));
    *x = vd_fma(one_to_two(word), width, -width);
    return within_share(word, width);
}

static vm ziggurat_attempt(const ziggurat *z, log_curve *log_f, vu word, vu height_word, vd *x) {
    vu layer = word & (LAYERS - 1);
    vd width = vd_gather(z->width, layer);
    *x = unit(word) * width;
    if (vm_all(within_share(word, width)))
        return within_share(word, width);
    vd bottom = vd_gather(z->floor, layer), top = vd_gather(z->floor + 1, layer);
    vd y = vd_fma(open_unit(height_word), top - bottom, bottom);

    /* The base layer's overhang stands for the envelope f(edge) exp(-(x - edge)/overhang). */
    vm tail = vu_equal(layer, vu_set(0)) & vd_less(vd_set(z->edge), *x);
    if (vm_any(tail)) {
        double overhang = z->width[0] - z->edge;
        vd decay = (2.0 - one_to_two(word)) * (z->width[0] / overhang);
        *x = vd_select(tail, z->edge - overhang * vd_log(decay), *x);
        y = vd_select(tail, y * decay, y);
    }
    return vd_less(y, vd_exp(log_f(*x)));
}

#endif
