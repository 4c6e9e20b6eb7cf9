"""The distributions of counts in `Generator`."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from cmc._native.arguments import Range
from cmc._native.source import Sampler
from cmc._typing import Array, Size, Values
from cmc.generator._base import INT64, GeneratorBase
from cmc.generator._uniform import integer_parameter

PROBABILITY = Range(0, 1, "between 0 and 1")

# Beyond these limits a draw might not fit in an int64.
POISSON = Sampler("poisson", int, lam=Range(0, 9.223372006484771e18, "between 0 and 9.2e18"))
GEOMETRIC = Sampler("geometric", int, p=Range(4e-18, 1, "between 4e-18 and 1"))
BINOMIAL = Sampler("binomial", int)


class DiscreteMethods(GeneratorBase):
    """The methods of `Generator` that draw counts."""

    def poisson(
        self, lam: ArrayLike = 1.0, size: Size = None, *, out: Array | None = None
    ) -> Values:
        """Draw from the Poisson distribution with mean `lam`.

        Examples
        --------
        >>> print(f"{cmc.default_rng(1).poisson(4, 10**6).mean():.1f}")
        4.0
        """
        return self._source.draw(POISSON, size, INT64, out, lam)

    def binomial(
        self, n: ArrayLike, p: ArrayLike, size: Size = None, *, out: Array | None = None
    ) -> Values:
        """Draw the number of successes in `n` trials that each succeed with chance `p`.

        Examples
        --------
        >>> cmc.default_rng(1).binomial(10, [0, 1]).tolist()
        [0, 10]
        """
        if not (type(n) is int and 0 <= n < 2**63):
            trials = np.asarray(integer_parameter("n", n))
            for end in (int(trials.min()), int(trials.max())) if trials.size else ():
                if not 0 <= end < 2**63:
                    raise ValueError(f"n must be between 0 and 2**63 - 1, not {end}")
            n = trials.astype(INT64) if trials.ndim else int(trials)
        return self._source.draw(BINOMIAL, size, INT64, out, n, PROBABILITY.check("p", p))

    def geometric(self, p: ArrayLike, size: Size = None, *, out: Array | None = None) -> Values:
        """Draw the number of trials up to the first success, from 1 on.

        Examples
        --------
        >>> print(f"{cmc.default_rng(1).geometric(0.25, 10**6).mean():.1f}")
        4.0
        """
        return self._source.draw(GEOMETRIC, size, INT64, out, p)
