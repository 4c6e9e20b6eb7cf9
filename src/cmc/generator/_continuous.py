"""The continuous distributions of `Generator`."""

from __future__ import annotations

import warnings

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from cmc._native.arguments import (
    FINITE,
    NON_NEGATIVE,
    POSITIVE,
    Range,
    as_shape,
    checked_output,
    real_dtype,
)
from cmc._native.source import Sampler
from cmc._support import one_of
from cmc._typing import Array, Size, Values
from cmc.generator._base import FLOAT64, GeneratorBase
from cmc.generator._covariance import (
    factorise,
    fill_correlated,
    mean_vector,
    mirrored_lower_triangle,
)

NORMAL32 = Sampler("normal32")
STANDARD_NORMAL = {
    None: Sampler("standard_normal", float32=NORMAL32),
    "ziggurat": Sampler("standard_normal"),
    "box-muller": Sampler("box_muller", float32=NORMAL32),
}
NORMAL = Sampler("normal", loc=FINITE, scale=NON_NEGATIVE)
EXPONENTIAL = Sampler("exponential", scale=NON_NEGATIVE)
LOGNORMAL = Sampler("lognormal", mean=FINITE, sigma=NON_NEGATIVE)
GAMMA = Sampler("gamma", shape=NON_NEGATIVE, scale=NON_NEGATIVE)
BETA = Sampler("beta", a=POSITIVE, b=POSITIVE)
STUDENT = Sampler("student")
T_DEGREES = Range(1e-300, np.finfo(float).max, "finite and at least 1e-300")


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

    def lognormal(
        self,
        mean: ArrayLike = 0.0,
        sigma: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Values:
        """Draw ``exp(normal(mean, sigma))``.

        Examples
        --------
        >>> print(f"{np.median(cmc.default_rng(1).lognormal(1, 0.5, 10**6)):.1f}")
        2.7
        """
        return self._source.draw(LOGNORMAL, size, dtype, out, mean, sigma)

    def standard_gamma(
        self,
        shape: ArrayLike,
        size: Size = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Values:
        """Draw from the gamma distribution, with density proportional to x**(shape-1) exp(-x).

        Examples
        --------
        >>> print(f"{cmc.default_rng(1).standard_gamma(2.5, 10**6).mean():.1f}")
        2.5
        """
        return self._source.draw(GAMMA, size, dtype, out, shape, 1.0)

    def gamma(
        self,
        shape: ArrayLike,
        scale: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Values:
        """Draw ``scale * standard_gamma(shape)``.

        Examples
        --------
        >>> print(f"{cmc.default_rng(1).gamma(2.5, 2, 10**6).mean():.1f}")
        5.0
        """
        return self._source.draw(GAMMA, size, dtype, out, shape, scale)

    def chisquare(
        self,
        df: ArrayLike,
        size: Size = None,
        *,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Values:
        """Draw from the chi-square distribution with `df` degrees of freedom.

        Examples
        --------
        >>> print(f"{cmc.default_rng(1).chisquare(3, 10**6).mean():.1f}")
        3.0
        """
        return self._source.draw(GAMMA, size, dtype, out, POSITIVE.check("df", df) / 2, 2.0)

    def beta(
        self,
        a: ArrayLike,
        b: ArrayLike,
        size: Size = None,
        *,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Values:
        """Draw from the beta distribution, with density proportional to x**(a-1) (1-x)**(b-1).

        Examples
        --------
        >>> print(f"{cmc.default_rng(1).beta(2, 3, 10**6).mean():.2f}")
        0.40
        """
        return self._source.draw(BETA, size, dtype, out, a, b)

    def standard_t(
        self,
        df: ArrayLike,
        size: Size = None,
        *,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Values:
        """Draw from Student's t distribution with `df` degrees of freedom.

        Examples
        --------
        >>> print(f"{cmc.default_rng(1).standard_t(12, 10**6).var():.1f}")
        1.2
        """
        return self._source.draw(STUDENT, size, dtype, out, T_DEGREES.check("df", df) / 2)

    def multivariate_normal(
        self,
        mean: ArrayLike,
        cov: ArrayLike,
        size: Size = None,
        check_valid: str = "warn",
        tol: float = 1e-8,
        *,
        method: str = "svd",
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Values:
        """Draw vectors ``mean + L @ z``, for standard normals z and ``L @ L.T == cov``.

        `cov` may be singular. If it is asymmetric or indefinite by more than `tol`, relative to
        its scale, `check_valid` says whether to "warn", "raise" or "ignore". Every `method` uses
        cmc's own Cholesky factorisation, but as in NumPy, "cholesky" reads only the lower
        triangle, and always raises.

        Examples
        --------
        >>> x = cmc.default_rng(1).multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], 10**6)
        >>> np.cov(x.T).round(1).tolist()
        [[1.0, 0.5], [0.5, 1.0]]
        """
        one_of("check_valid", check_valid, "warn", "raise", "ignore")
        one_of("method", method, "svd", "eigh", "cholesky")
        centre = mean_vector(mean)
        if method == "cholesky":
            cov = mirrored_lower_triangle(cov)
        factor, fault = factorise(cov, len(centre), float(NON_NEGATIVE.check("tol", tol)))
        if size is None and out is not None:
            size = np.shape(out)[:-1]
        shape = (*as_shape(() if size is None else size), len(centre))
        out = checked_output(shape, real_dtype(dtype), out)
        if fault and (check_valid == "raise" or method == "cholesky"):
            raise np.linalg.LinAlgError(fault)
        if fault and check_valid == "warn":
            warnings.warn(fault, RuntimeWarning, stacklevel=2)
        assert out is not None
        return fill_correlated(self, centre, factor, out)
