"""Values with their errors, as text."""

import math


def with_error(value: complex, stderr: float) -> str:
    """Return ``value ± stderr``, with the digits that the error leaves meaningful."""
    if not 1e-15 * abs(value) < stderr < math.inf:
        return f"{value:.15g} ± {stderr:.2g}"
    place = math.floor(math.log10(stderr)) - 1
    if -10 <= place <= 0 and abs(value) < 1e15:
        return f"{value:.{-place}f} ± {stderr:.{-place}f}"
    digits = math.floor(math.log10(max(abs(value), stderr))) - place
    return f"{value:.{min(digits, 16)}e} ± {stderr:.1e}"
