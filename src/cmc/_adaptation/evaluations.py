"""Points at which a function has been evaluated, and the tasks that evaluate them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeAlias, TypeVar

import numpy as np

from cmc._adaptation.proposal import Density
from cmc._core.typing import Floats
from cmc._runtime.records import stored_as
from cmc._runtime.rounds import Rounds
from cmc.generator._generator import Generator

T = TypeVar("T")

# The logarithm of a function at columns of standard normal coordinates. It can be pickled. The
# density to learn is the function times the standard normal one.
Surface: TypeAlias = Callable[[Floats], Floats]

# The coordinates in a block of a round of learning.
BLOCK = 2**16


@stored_as("Sample")
@dataclass(frozen=True)
class Sample:
    """Points as columns, a function's size at each, and the probability that each stands for."""

    points: Floats
    log_f: Floats
    log_volume: Floats

    @classmethod
    def none(cls, dim: int) -> Self:
        """Return no points."""
        return cls(np.empty((dim, 0)), np.empty(0), np.empty(0))

    def __len__(self) -> int:
        return len(self.log_f)

    @property
    def log_mass(self) -> Floats:
        """What each point adds to an estimate of the integral."""
        return self.log_f + self.log_volume

    def merge(self, other: Self) -> Self:
        """Return these points followed by the other's."""
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return type(self)(*(np.concatenate(pair, axis=-1) for pair in pairs))

    def take(self, which: Any) -> Self:
        """Return a copy of some points."""
        return type(self)(*(np.array(part[..., which], order="C") for part in vars(self).values()))

    def heaviest(self, count: int) -> Self:
        """Return those that stand for the most mass."""
        fewer = len(self) > count
        return self.take(np.argpartition(-self.log_mass, count)[:count] if fewer else slice(None))


@dataclass(frozen=True)
class Drawing:
    """The task of evaluating a surface at points of a proposal."""

    surface: Surface
    proposal: Density
    count: int

    @property
    def blocks(self) -> int:
        """How many there are."""
        return max(1, min(self.count // 256, self.count * self.proposal.dim // BLOCK))

    def __call__(self, block: int, rng: Generator) -> Sample:
        """Return one block's points."""
        z = self.proposal.draw(rng, (self.count + block) // self.blocks)
        log_volume = self.proposal.log_weight(z) - np.log(self.count)
        return Sample(z, self.surface(z), log_volume)


@dataclass(frozen=True)
class _Alone(Generic[T]):
    """A task of one block, whose result is therefore never merged."""

    work: Callable[[Generator], T]
    blocks = 1

    def __call__(self, block: int, rng: Generator) -> Any:
        return self.work(rng)


def in_one_block(rounds: Rounds, work: Callable[[Generator], T]) -> T:
    """Return the result of steps that follow one another, done wherever the function runs."""
    result: T = rounds.run(_Alone(work))
    return result
