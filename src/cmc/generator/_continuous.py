"""The continuous distributions of `Generator`."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from cmc._native.arguments import FINITE, NON_NEGATIVE, checked_output, real_dtype
from cmc._native.source import Sampler
from cmc._support import one_of
from cmc._typing import Array, Size, Values
from cmc.generator._base import FLOAT64, GeneratorBase

NORMAL32 = Sampler("normal32")
STANDARD_NORMAL = {
    None: Sampler("standard_normal", float32=NORMAL32),
    "ziggurat": Sampler("standard_normal"),
    "box-muller": Sampler("box_muller", float32=NORMAL32),
}
NORMAL = Sampler("normal", loc=FINITE, scale=NON_NEGATIVE)
EXPONENTIAL = Sampler("exponential", scale=NON_NEGATIVE)


class ContinuousMethods(GeneratorBase):
    """The methods of `Generator` that draw real numbers."""

    def standard_normal(
        self,
        size: Size = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
        *,
        method: str | None = None,
    ) -> Values:
        """Draw from the normal distribution with mean 0 and standard deviation 1.

        `method` is "ziggurat" or "box-muller". Both are exact; None takes the faster, which is
        the ziggurat for float64 and Box-Muller for float32.

        Examples
        --------
        >>> z = cmc.default_rng(1).standard_normal(10**6, method="box-muller")
        >>> print(f"{z.std():.2f}")
        1.00
        """
        if method is not None:
            one_of("method", method, *STANDARD_NORMAL)
        return self._source.draw(STANDARD_NORMAL[method], size, dtype, out)

    def normal(
        self,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
        method: str | None = None,
    ) -> Values:
        """Draw ``loc + scale * standard_normal()``.

        Examples
        --------
        >>> cmc.default_rng(1).normal([0, 100], 0.01).round().astype(int).tolist()
        [0, 100]
        """
        if method is None and (dtype is np.float64 or real_dtype(dtype) is FLOAT64):
            return self._source.draw(NORMAL, size, dtype, out, loc, scale)
        kind = real_dtype(dtype)
        mean, sd = FINITE.check("loc", loc), NON_NEGATIVE.check("scale", scale)
        out = checked_output(size, kind, out, mean, sd)
        mean, sd = np.array(mean, kind), np.array(sd, kind)
        x = self.standard_normal(None, kind, out, method=method)
        if out is None:
            return float(mean + sd * x)
        return np.add(np.multiply(x, sd, out=x), mean, out=x)

    def standard_exponential(
        self,
        size: Size = None,
        dtype: DTypeLike = np.float64,
        method: str = "inv",
        out: Array | None = None,
    ) -> Values:
        """Draw ``-log(1 - random())``, the exponential distribution with mean 1.

        `method` may be NumPy's "inv" or "zig". Both draw by inversion.

        Examples
        --------
        >>> print(f"{cmc.default_rng(1).standard_exponential(10**6).mean():.2f}")
        1.00
        """
        if method != "inv":
            one_of("method", method, "inv", "zig")
        return self._source.draw(EXPONENTIAL, size, dtype, out, 1.0)

    def exponential(
        self,
        scale: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Values:
        """Draw from the exponential distribution with mean `scale`.

        Examples
        --------
        >>> print(f"{cmc.default_rng(1).exponential(3, 10**6).mean():.1f}")
        3.0
        """
        return self._source.draw(EXPONENTIAL, size, dtype, out, scale)
