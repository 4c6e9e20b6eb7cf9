/* Operations that AVX-512 has an instruction for, built from simpler ones. */
#define NATIVE_MATH 0

/* table[index mod 16]. */
CMC_INLINE vd vd_lookup16(const double *table, vu index) {
    uint64_t lanes[LANES];
    vu_spill(lanes, index & 15);
    return vd_from_bits(vu_gather_at(table, lanes, UINT64_MAX));
}

/* The two items of pair number (index mod 16). */
CMC_INLINE void vd_lookup16_pairs(const double *table, vu index, vd *first, vd *second) {
    uint64_t lanes[LANES];
    const double *pairs[LANES];
    vu_spill(lanes, (index + index) & 30);
    for (int lane = 0; lane < LANES; lane++)
        pairs[lane] = table + lanes[lane];
    vd_gather_pairs(pairs, 0, first, second);
}

/* Writes a positive normal x as mantissa * 2^exponent, with the mantissa in [1, 2). */
CMC_INLINE vd vd_mantissa(vd x) {
    return vd_from_bits((vd_bits(x) & UINT64_MAX >> 12) | bits_of(1.0));
}

CMC_INLINE vd vd_exponent(vd x) {
    return vd_from_bits((vd_bits(x) >> 52) | bits_of(0x1p52)) - (0x1p52 + 1023);
}

/* x * 2^floor(k) with one rounding, for x near 1 and |k| < 2000. Two steps keep each
 * factor a normal number, and only the second can round. */
CMC_INLINE vd vd_scale(vd x, vd k) {
    vu biased = vd_bits(vd_floor(k) + (0x1p52 + 2 * 1023)) & 0xfff;
    vu half = biased >> 1;
    return x * vd_from_bits(half << 52) * vd_from_bits((biased - half) << 52);
}
