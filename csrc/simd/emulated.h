/* Operations that AVX-512 has an instruction for, built from simpler ones. */

/* table[index mod 16]. */
CMC_INLINE vd vd_lookup16(const double *table, vu index) {
    uint64_t lanes[LANES];
    vu_spill(lanes, index & 15);
    return vd_from_bits(vu_gather_at(table, lanes, UINT64_MAX));
}

/* Writes a positive normal x as mantissa * 2^exponent, with the mantissa in [1, 2). */
CMC_INLINE vd vd_mantissa(vd x) { return vd_from_bits((vd_bits(x) << 12 >> 12) | bits_of(1.0)); }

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
