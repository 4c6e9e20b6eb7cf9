"""Defensive mixtures (Hesterberg, 1995): a fitted proposal, with some weight on a wider density.

A fit's tails may be too light, and then a few importance weights carry the result. With a weight a
on a wider density, no importance weight exceeds 1/a times what that density alone would give, nor
1/(1 - a) times what the fit alone would.

`MixtureProposal` is defended by the reference in the same way. It holds that weight itself, since
the reference is no component in the coordinates of its mixture.
"""

from dataclasses import dataclass
from typing import Generic, Protocol, Self, TypeVar

import numpy as np

from cmc._core.typing import Floats
from cmc.generator._generator import Generator


class _Widenable(Protocol):
    """A `NormalMixture` or a `StudentMixture`."""

    @property
    def dim(self) -> int: ...

    def log_density(self, points: Floats, /) -> Floats: ...

    def widened(self, scale: float) -> Self: ...

    def mixed(self, other: Self, weight: float) -> Self: ...


class _Drawable(_Widenable, Protocol):
    def draw(self, rng: Generator, count: int) -> Floats: ...


Q = TypeVar("Q", bound=_Widenable)
D = TypeVar("D", bound=_Drawable)


@dataclass(frozen=True)
class DefensiveMixture(Generic[Q]):
    """The density (1 - weight) * main + weight * wide."""

    main: Q
    wide: Q
    weight: float

    def log_density(self, points: Floats) -> Floats:
        """Return the log density at each column."""
        main = self.main.log_density(points) + np.log1p(-self.weight)
        wide = self.wide.log_density(points) + np.log(self.weight)
        return np.asarray(np.logaddexp(main, wide))

    def draw(self: "DefensiveMixture[D]", rng: Generator, count: int) -> Floats:
        """Return independent points, as columns."""
        is_wide = rng.random(count) < self.weight
        points = np.empty((self.main.dim, count))
        for density, own in (self.main, ~is_wide), (self.wide, is_wide):
            points[:, own] = density.draw(rng, int(own.sum()))
        return points

    def merged(self) -> Q:
        """Return it as one mixture with the components of both, whose tails must be of one kind."""
        return self.main.mixed(self.wide, self.weight)


def defensive(
    q: Q, weight: float, scale: float = 1.0, *, tails: Q | None = None
) -> DefensiveMixture[Q]:
    """Return `q` with some weight on a copy that is `scale` times as wide.

    The copy is of `tails`, if that is given: say, of `q` with fewer degrees of freedom.
    """
    return DefensiveMixture(q, (q if tails is None else tails).widened(scale), weight)
