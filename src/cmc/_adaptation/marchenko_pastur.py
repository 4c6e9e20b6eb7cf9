"""The eigenvalues that noise alone gives a sample covariance (Marchenko and Pastur, 1967)."""

import math


def noise_range(dim: int, count: float, inflation: float, margin: float = 0) -> tuple[float, float]:
    """Return the range of the eigenvalues for `count` points whose true covariance is the identity.

    In the limit it is (1 ± sqrt(dim / count))^2. For a finite sample, whose effective size is
    itself an estimate, the root is multiplied by `inflation`, and `margin` is added to it.
    """
    half_width = inflation * math.sqrt(dim / count) + margin
    return max(1 - half_width, 0) ** 2, (1 + half_width) ** 2
