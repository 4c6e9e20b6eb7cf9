"""Proposals at which the density fails: rejected if they lie beyond the mass, or else an error.

Bisection along the line from the chain to the proposal finds the log density just before the
failure. If that is negligible, then rejecting the proposal leaves the stationary law as it was.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from cmc._callables.forms import describe_point
from cmc._core.findings import Finding
from cmc._core.typing import Array, Floats
from cmc._runtime.records import stored_as

# What a formula raises where it overflows or leaves its domain.
FAILURES = ArithmeticError, ValueError, RuntimeWarning


@dataclass(frozen=True)
class FailureSettings:
    """When a failure counts as beyond the mass."""

    # The fall in log density that makes it so. exp(-25) is 1e-11; the value is a judgement.
    negligible: float = 25.0
    # A few more than the 53 bits of a double.
    bisections: int = 60


SETTINGS = FailureSettings()


def negligible_below(log_density: float) -> float:
    """Return the log density under which there is no mass to speak of, given that of a chain."""
    return log_density - SETTINGS.negligible


def log_density_at_edge(
    density: Callable[[Array], Floats], good: Array, bad: Array, low: float
) -> float:
    """Return the log density just before it fails, or any on the way that is below `low`."""
    last, inner, outer = np.inf, good.astype(float), bad.astype(float)
    for _ in range(SETTINGS.bisections):
        middle = ((inner + outer) / 2).astype(good.dtype)
        value = float(density(middle[:, None].copy())[0])
        if not value < np.inf:
            outer = middle
        elif (last := value) < low:
            break
        else:
            inner = middle
    return last


@stored_as("FailedPoints")
@dataclass(frozen=True)
class FailedPoints:
    """How many proposals were rejected for a failure, and the one that lay nearest to the mass."""

    count: int = 0
    edge: float = -np.inf  # the log density beside it, if that was not negligible
    point: Array | None = None
    chain: int = 0

    def merge(self, other: Self) -> Self:
        """Return those of both."""
        worst = max(self, other, key=lambda each: (each.count > 0, each.edge, -each.chain))
        return type(self)(self.count + other.count, worst.edge, worst.point, worst.chain)

    def findings(self) -> list[Finding]:
        """Return what to tell the user, if there were any."""
        if self.point is None:
            return []
        text = (
            f"log_density failed at {self.count:_} of the proposals, such as "
            f"{describe_point(self.point[:, None], 0)}; they lie far beyond the mass, and were "
            "rejected, which leaves the draws as they should be. To be rid of this message, give "
            "bounds, or return -inf there"
        )
        return [Finding("failed_points", text, self.count, 0)]
