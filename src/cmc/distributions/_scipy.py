"""SciPy's distributions, in the place of cmc's. Recognised by their methods, without an import."""

from typing import Any

import numpy as np

from cmc._typing import Array, Floats
from cmc.distributions._base import Distribution
from cmc.distributions._elementary import Normal
from cmc.distributions._multivariate import MultivariateNormal
from cmc.generator._generator import Generator, default_rng


class SciPyDistribution(Distribution):
    """A frozen distribution, or one of the newer ``scipy.stats.Normal`` kind."""

    def __init__(self, law: Any) -> None:
        self._arguments = {"law": law}
        self._law = law
        self._quantile: Any = getattr(law, "ppf", None) or getattr(law, "icdf", None)
        if self._quantile is None:
            self._event, self._uniforms = self._sample(default_rng(0), 2).shape[1:], None
        else:
            self._event = np.shape(self._quantile(0.5))
            self._uniforms = self.dim
        if len(self._event) > 1:
            raise ValueError(f"a draw must be a number or a vector, not of shape {self._event}")
        self._discrete = not hasattr(law, "logpdf") or any(
            kind.__name__ == "DiscreteDistribution" for kind in type(law).__mro__
        )

    def _sample(self, rng: Generator, count: int) -> Array:
        if hasattr(self._law, "rvs"):
            size = (count, *self._event) if self._quantile else count
            return np.asarray(self._law.rvs(size=size, random_state=rng))
        return np.asarray(self._law.sample(count, rng=rng))

    def _draw(self, rng: Generator, count: int) -> Array:
        return self._sample(rng, count).reshape(count, self.dim).T

    def _ppf(self, u: Floats) -> Array:
        if self._quantile is None:
            raise self._lacks("a ppf")
        return np.asarray(self._quantile(u.T)).T

    def _from_unit(self, u: Floats) -> Array:
        x = self._ppf(u)
        return x.astype(np.int64) if self._discrete and (x == np.floor(x)).all() else x

    def _log_density(self, x: Array) -> Floats:
        logpdf = self._law.logpmf if self._discrete else self._law.logpdf
        if type(self._law).__name__ == "dirichlet_frozen":  # alone in taking points as columns
            inside = (x > 0).all(axis=0) & (np.abs(x.sum(axis=0) - 1) < 1e-10)
            return np.where(inside, logpdf(np.where(inside, x, 1 / len(x))), -np.inf)
        logs = np.reshape(logpdf(x.T), (x.shape[1], self._uniforms or 1))
        total: Floats = logs.sum(axis=1)
        return total

    def _cdf(self, x: Floats) -> Floats:
        shares = np.reshape(self._law.cdf(x.T), (x.shape[1], self._uniforms or 1))
        joint: Floats = shares.prod(axis=1)
        return joint

    def _support(self) -> tuple[Floats, Floats]:
        if not hasattr(self._law, "support"):
            return super()._support()
        low, high = (np.full(self.dim, end, float) for end in self._law.support())
        return low, high


def as_distribution(name: str, law: Any) -> Distribution:
    """Return a distribution of cmc's or SciPy's as one of cmc's."""
    if isinstance(law, Distribution):
        return law
    if type(law).__name__ == "multivariate_normal_frozen" and law.dim > 1:
        return MultivariateNormal(law.mean, law.cov)  # which, unlike SciPy's, maps uniforms
    if type(law).__name__ == "Normal" and hasattr(law, "sigma"):
        return Normal(law.mu, law.sigma)  # SciPy 1.17 unpickles its own as a standard normal
    samples = hasattr(law, "rvs") or (hasattr(law, "sample") and hasattr(law, "icdf"))
    if isinstance(law, type) or not samples or getattr(law, "numargs", False):
        raise TypeError(
            f"{name} must be a distribution of cmc or SciPy with its parameters, such as "
            f"cmc.Normal(0, 1) or scipy.stats.gamma(2), not {law!r:.80}"
        )
    return SciPyDistribution(law)


def as_distributions(name: str, laws: Any) -> list[Distribution]:
    """Return a non-empty sequence of distributions as cmc's."""
    if not np.iterable(laws):
        raise TypeError(f"{name} must be a sequence of distributions, not {laws!r:.80}")
    converted = [as_distribution(f"{name}[{i}]", law) for i, law in enumerate(laws)]
    if not converted:
        raise ValueError(f"{name} must not be empty")
    return converted


def as_given(law: Distribution) -> Any:
    """Return what to store in a pickle, which must not name a private class."""
    return law._law if isinstance(law, SciPyDistribution) else law
