"""Mixtures of normal densities. Points are columns."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from cmc._core.typing import Floats
from cmc._core.weights import log_sum_exp
from cmc._native import vmath
from cmc._native.points import linear
from cmc._runtime.records import stored_as

# Up to this dimension a part has a full covariance matrix.
MOST_FULL = 32
LOG_ROOT_2PI = math.log(2 * math.pi) / 2


def log_normal(z: Floats) -> Floats:
    """Return the standard normal log density."""
    squares: Floats = np.einsum("ij,ij->j", z, z)
    return squares / -2 - len(z) * LOG_ROOT_2PI


@stored_as("NormalMixture")
@dataclass(frozen=True)
class NormalMixture:
    """Each part has a share, a mean, and a standard deviation along each of its own axes.

    The axes are the rows of an orthogonal matrix, the one that matters most first. With no rows,
    they are those of the space, and only `squared_distances` serves.
    """

    shares: Floats
    means: Floats
    axes: Floats
    sds: Floats

    @classmethod
    def standard(cls, dim: int, sd: float = 1.0) -> Self:
        """Return one round part at the origin."""
        return cls(np.ones(1), np.zeros((1, dim)), np.eye(dim)[None], np.full((1, dim), float(sd)))

    @classmethod
    def of(cls, shares: Floats, means: Floats, covariances: Floats) -> Self:
        """Return the mixture with these covariances, and the widest axis of each part first."""
        variances, vectors = np.linalg.eigh(covariances)
        floor = np.maximum(1e-14 * variances[:, -1:], 1e-280)
        sds = np.sqrt(np.maximum(variances, floor))[:, ::-1]
        axes = np.ascontiguousarray(vectors.swapaxes(1, 2)[:, ::-1])
        return cls(shares / np.sum(shares), np.ascontiguousarray(means), axes, sds.copy())

    def __len__(self) -> int:
        return len(self.shares)

    @property
    def covariances(self) -> Floats:
        """The covariance matrix of each part."""
        covariances: Floats = np.einsum("kai,ka,kaj->kij", self.axes, self.sds**2, self.axes)
        return covariances

    def widened(self, factor: float) -> Self:
        """Return the mixture with each part so many times as wide."""
        return type(self)(self.shares, self.means, self.axes, self.sds * factor)

    def mixed(self, other: Self, share: float) -> Self:
        """Return a mixture in which another has this share."""
        shares = np.append(self.shares * (1 - share), other.shares * share)
        means, axes, sds = (
            np.concatenate([getattr(self, name), getattr(other, name)])
            for name in ("means", "axes", "sds")
        )
        return type(self)(shares, means, axes, sds)

    def with_shares(self, shares: Floats) -> Self:
        """Return the parts with other shares, less those that get none."""
        kept = shares > 0
        return type(self)(
            shares[kept] / shares.sum(), self.means[kept], self.axes[kept], self.sds[kept]
        )

    @cached_property
    def _whitening(self) -> tuple[Floats, Floats]:
        heights = vmath.log(self.shares) - np.sum(vmath.log(self.sds) + LOG_ROOT_2PI, axis=1)
        return self.axes / self.sds[..., None], heights[:, None]

    def squared_distances(self, z: Floats) -> Floats:
        """Return those of each point from each part, in its standard deviations."""
        if not self.axes.size:
            scaled = (z - self.means[..., None]) / self.sds[..., None]
            return np.asarray(np.sum(scaled * scaled, axis=1))
        pairs = zip(self._whitening[0], self.means, strict=True)
        return np.array([linear(matrix, z, mean, squared=True) for matrix, mean in pairs])

    def log_parts(self, z: Floats) -> Floats:
        """Return the logarithm of each part's share of the density at each point."""
        logs = self.squared_distances(z)
        logs *= -0.5
        logs += self._whitening[1]
        return logs

    def log_density(self, z: Floats) -> Floats:
        """Return the log density at each point."""
        return log_sum_exp(self.log_parts(z))

    def place(self, part: int, normals: Floats) -> Floats:
        """Map standard normal points to one part."""
        factor = np.ascontiguousarray(self.axes[part].T * self.sds[part])
        return linear(factor, normals, shift=self.means[part])
