"""Derive the constants in csrc/math/coefficients.h with mpmath.

Usage: python tools/coefficients.py > csrc/math/coefficients.h

Polynomials interpolate at Chebyshev nodes, which comes within a bit of the minimax fit.
"""

from collections.abc import Callable, Iterable, Iterator

import mpmath as mp

mp.mp.dps = 50
Function = Callable[[mp.mpf], mp.mpf]


def fit(f: Function, low: mp.mpf, high: mp.mpf, terms: int) -> list[mp.mpf]:
    """Return the coefficients, constant first, of a polynomial near f on [low, high]."""
    middle, half = mp.mpf(low + high) / 2, mp.mpf(high - low) / 2
    nodes = [middle + half * mp.cospi(mp.mpf(2 * i + 1) / (2 * terms)) for i in range(terms)]
    powers = mp.matrix([[x**j for j in range(terms)] for x in nodes])
    return list(mp.lu_solve(powers, mp.matrix([f(x) for x in nodes])))


def array(name: str, values: Iterable[mp.mpf], ctype: str = "double") -> str:
    """Format a C array of doubles or floats."""
    with mp.workprec(53 if ctype == "double" else 24):
        literals = [float(+mp.mpf(v)).hex() + ("f" if ctype == "float" else "") for v in values]
    rows = (", ".join(literals[i : i + 3]) for i in range(0, len(literals), 3))
    return f"static const {ctype} {name}[] = {{\n" + "".join(f"    {r},\n" for r in rows) + "};\n"


def log_remainder(r: mp.mpf) -> mp.mpf:
    """Return P(r) in log(1 + r) = r + r^2 P(r)."""
    return (mp.log1p(r) - r) / r**2


def log_node(j: int) -> tuple[float, float]:
    """Return 1/c and log c for a c near 1 + j/15 whose logarithm is all but a double.

    The upper nodes are added to -LN2 when x is just below 1, so they carry the rounding
    error of LN2, which then cancels.
    """
    shift = float(mp.ln2) - mp.ln2 if j >= 8 else 0
    inverse = 15 / (15 + j)
    while True:
        logarithm = shift - mp.log(inverse)
        if abs(logarithm - float(logarithm)) < mp.mpf(2) ** -62:
            return inverse, float(logarithm)
        inverse += 2.0**-40


def log_arrays() -> Iterator[str]:
    """Yield the tables of log.h."""
    reach = mp.mpf(1) / 30
    yield array("LOG_NODES", [x for j in range(16) for x in log_node(j)])
    yield array("LOG_POLY", [1, *fit(log_remainder, -reach, reach, 8)])
    root = mp.sqrt(2)
    yield array("LOGF_POLY", [1, *fit(log_remainder, 1 / root - 1, root - 1, 8)], "float")


def exp_arrays() -> Iterator[str]:
    """Yield the tables of exp.h."""
    reach = mp.ln2 / 32
    powers = [mp.mpf(2) ** (mp.mpf(j) / 16) for j in range(16)]
    yield array("EXP_VALUE", powers)
    yield array("EXP_ERROR", [power / float(power) - 1 for power in powers])
    yield array("EXP_POLY", [1, *fit(lambda r: (mp.expm1(r) - r) / r**2, -reach, reach, 6)])


def sincospi_arrays() -> Iterator[str]:
    """Yield the tables of sincospi.h, as polynomials in r^2."""

    def sine(square: mp.mpf) -> mp.mpf:
        return (mp.sinpi(mp.sqrt(square)) / mp.sqrt(square) - mp.pi) / square

    def cosine(square: mp.mpf) -> mp.mpf:
        return (mp.cospi(mp.sqrt(square)) - 1) / square

    reach = mp.mpf(1) / 16
    yield array("SINPI_POLY", [mp.pi, *fit(sine, 0, reach, 6)])
    yield array("COSPI_POLY", [1, *fit(cosine, 0, reach, 7)])
    yield array("SINPIF_POLY", [mp.pi, *fit(sine, 0, reach, 3)], "float")
    yield array("COSPIF_POLY", [1, *fit(cosine, 0, reach, 4)], "float")


def atan_arrays() -> Iterator[str]:
    """Yield the table of atan.h: P in atan t = t + t^3 P(t^2)."""
    yield array("ATAN_POLY", fit(lambda s: (mp.atan(mp.sqrt(s)) / mp.sqrt(s) - 1) / s, 0, 1, 21))


def gaussian_arrays() -> Iterator[str]:
    """Yield the tables of gaussian.h."""

    def mills(t: mp.mpf) -> mp.mpf:
        x = 5 * (1 + t) / (1 - t)
        return (1 + x) * mp.ncdf(-x) / mp.npdf(x)

    def quantile(w: mp.mpf) -> mp.mpf:
        log_tail = -w - mp.log(2 + 2 * mp.sqrt(-mp.expm1(-w)))
        return mp.findroot(lambda x: mp.log(mp.ncdf(-x)) - log_tail, mp.sqrt(2 * w))

    def central(shifted: mp.mpf) -> mp.mpf:
        return quantile(shifted + 2.5) / mp.sqrt(-mp.expm1(-shifted - 2.5))

    def tail(center: float) -> Function:
        return lambda level: quantile(mp.exp(level + center)) / mp.exp((level + center) / 2)

    yield array("MILLS_POLY", fit(mills, -1, 1, 25))
    yield array("QUANTILE_POLY", fit(central, -2.5, 2.5, 22))
    yield array("QUANTILE_TAIL_POLY", fit(tail(2.5), -0.9, 0.91, 23))
    yield array("QUANTILE_FAR_POLY", fit(tail(5), -1.6, 1.63, 23))


def header() -> str:
    """Return the text of the header."""
    arrays = [*log_arrays(), *exp_arrays(), *sincospi_arrays(), *atan_arrays(), *gaussian_arrays()]
    return (
        "/* Tables and polynomials (constant term first), derived by tools/coefficients.py. */\n"
        "#ifndef CMC_COEFFICIENTS_H\n#define CMC_COEFFICIENTS_H\n\n/* clang-format off */\n"
        + "\n".join(arrays)
        + "/* clang-format on */\n\n#endif\n"
    )


if __name__ == "__main__":
    print(header(), end="")
