/* The normal distribution, by a ziggurat (Marsaglia and Tsang, "The ziggurat method for
 * generating random variables", 2000).
 *
 * Layers of equal area cover f(x) = exp(-x^2/2) for x >= 0. The base layer is a rectangle
 * out to EDGE plus an exponential envelope of the tail. A word gives the layer (low 11 bits),
 * the sign (bit 11) and the position along the layer (top 52 bits): no bit serves twice. */
#ifndef CMC_NORMAL_H
#define CMC_NORMAL_H

#include "math/exp.h"
#include "math/log.h"
#include "samplers/settle.h"

#define LAYERS 2048

/* Just under the value at which the top layer would end exactly at f(0) = 1. */
#define EDGE 4.217018

/* Each layer's width. Its low 16 bits double as the share of the layer, in 65,536ths, that
 * lies wholly under the curve, so one gather serves the common case. The heights are derived
 * from the widths as stored, which keeps the areas equal. */
static CMC_ALIGNED double layer_width[LAYERS];
static double layer_floor[LAYERS + 1];

static double half_normal_inverse(double y) {
    return y < 1 ? sqrt(-2 * vd_first(vd_log(vd_set(y)))) : 0;
}

/* A width just over `width` whose low bits say that the share inner/width of it is safe. */
static double encode_width(double width, double inner) {
    double share = floor(65536 * (inner / width)) - 1;
    return double_of(((bits_of(width) >> 16) + 1) << 16 | (uint64_t)(share > 0 ? share : 0));
}

static void build_ziggurat(void) {
    layer_floor[1] = vd_first(vd_exp(vd_set(-0.5 * EDGE * EDGE)));
    layer_width[0] = encode_width(EDGE + 1 / EDGE, EDGE);
    double area = layer_width[0] * layer_floor[1];
    for (int i = 1; i < LAYERS; i++) {
        double width = half_normal_inverse(layer_floor[i]);
        layer_width[i] = encode_width(width, half_normal_inverse(layer_floor[i] + area / width));
        layer_floor[i + 1] = layer_floor[i] + area / layer_width[i];
    }
}

CMC_INLINE vm within_share(vu word, vd width) {
    return NATIVE_MATH ? vu_less(word, vd_bits(width) << 48)
                       : vu_less_small(word >> 48, vd_bits(width) & 0xffff);
}

/* The candidates of a vector of words, and which are certain to be accepted. */
CMC_INLINE vm normal_quick(const uint64_t *words, vd *z) {
    vu word = vu_load(words);
    vd width = vd_from_bits(vu_gather_at(layer_width, words, LAYERS - 1));
    *z = vd_flip(vd_fma(one_to_two(word), width, -width), word << 52);
    return within_share(word, width);
}

CMC_INLINE vm normal_attempt(vu word, vu height_word, vd *z) {
    vu layer = word & (LAYERS - 1);
    vd width = vd_gather(layer_width, layer), x = unit(word) * width;
    *z = vd_flip(x, word << 52);
    if (vm_all(within_share(word, width)))
        return within_share(word, width);
    vd bottom = vd_gather(layer_floor, layer), top = vd_gather(layer_floor + 1, layer);
    vd y = vd_fma(open_unit(height_word), top - bottom, bottom);

    /* The base layer's overhang stands for the envelope f(EDGE) exp(-(x - EDGE)/overhang). */
    vm tail = vu_equal(layer, vu_set(0)) & vd_less(vd_set(EDGE), x);
    if (vm_any(tail)) {
        double overhang = layer_width[0] - EDGE;
        vd decay = (2.0 - one_to_two(word)) * (layer_width[0] / overhang);
        x = vd_select(tail, EDGE - overhang * vd_log(decay), x);
        y = vd_select(tail, y * decay, y);
    }
    *z = vd_flip(x, word << 52);
    return vd_less(y, vd_exp(-0.5 * x * x));
}

static vm attempt_normal(const vu word[4], const vu *param, vu *value) {
    (void)param;
    vd z;
    vm accepted = normal_attempt(word[0], word[1], &z);
    *value = vd_bits(z);
    return accepted;
}

CMC_INLINE vm test_normal(const void *context, const uint64_t *words, size_t i, vu *value) {
    (void)context;
    vd z;
    vm sure = normal_quick(words + i, &z);
    *value = vd_bits(z);
    return sure;
}

static void standard_normals(cmc_batch *b, int plane, uint64_t *out) {
    fetch(b, plane, out);
    sift(b, test_normal, NULL, out);
    settle(b, &(rejection){attempt_normal, .words = 2, .plane = plane}, out);
}

static void draw_standard_normal(cmc_batch *b, uint64_t *out) { standard_normals(b, 0, out); }

/* Parameters: the mean and the standard deviation. */
static void draw_normal(cmc_batch *b, uint64_t *out) {
    column mean = b->param[0], sd = b->param[1];
    standard_normals(b, 0, out);
    if (column_is(mean, 0) && column_is(sd, 1))
        return;
    for (size_t i = 0, count = b->count; i < count; i += LANES)
        vd_store(out + i, column_reals(mean, i) + column_reals(sd, i) * vd_load(out + i));
}

#endif
