"""Proposals at which the density fails: rejected if they lie beyond the mass, or else an error."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from cmc._callables.forms import describe_point
from cmc._core.typing import Array, Floats
from cmc._runtime.records import stored_as

# What a formula raises where it overflows or leaves its domain.
FAILURES = ArithmeticError, ValueError, RuntimeWarning
# A log density so far below that of the chains has no mass to speak of.
NEGLIGIBLE = 25.0
REJECTED = "they lie far beyond the mass, and were rejected"


def last_height(density: Callable[[Array], Floats], good: Array, bad: Array, low: float) -> float:
    """Return the log density just before it fails, by bisection, or any on the way below `low`."""
    height, inner, outer = np.inf, good.astype(float), bad.astype(float)
    for _ in range(60):
        middle = ((inner + outer) / 2).astype(good.dtype)
        value = float(density(middle[:, None].copy())[0])
        if not value < np.inf:
            outer = middle
        elif (height := value) < low:
            break
        else:
            inner = middle
    return height


@stored_as("Rejections")
@dataclass(frozen=True)
class Rejections:
    """How many proposals were rejected so, and the one that lay nearest to the mass."""

    count: int = 0
    height: float = -np.inf  # of the log density beside it, if that was not negligible
    point: Array | None = None
    chain: int = 0

    def merge(self, other: Self) -> Self:
        """Return those of both."""
        worst = max(self, other, key=lambda each: (each.count > 0, each.height, -each.chain))
        return type(self)(self.count + other.count, worst.height, worst.point, worst.chain)

    def notices(self) -> list[str]:
        """Return what to tell the user, if there were any."""
        if self.point is None:
            return []
        return [
            f"log_density failed at {self.count:_} of the proposals, such as "
            f"{describe_point(self.point[:, None], 0)}; {REJECTED}, which leaves the draws as they "
            "should be. To be rid of this message, give bounds, or return -inf there"
        ]
