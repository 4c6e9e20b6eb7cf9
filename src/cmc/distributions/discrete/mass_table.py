"""Quantiles of a law on the integers, from its masses alone, far into both tails.

SciPy's general way sums the masses up to each trial point, which takes gigabytes for a heavy tail,
and its quantiles end where 1 - u has no digits left.
"""

from collections.abc import Callable
from typing import Self

import numpy as np

from cmc._core.typing import Array, Floats

# So many integers on each side of the mode have a cell each. Further cells widen geometrically,
# and their masses come from Simpson's rule.
EXACT, CELLS_PER_OCTAVE, OCTAVES = 2**16, 128, 960
LARGEST_INTEGER, FAINT = 2.0**62, 1e-305

LogMass = Callable[[Floats], Floats]


def _mode(log_mass: LogMass, low: float, high: float) -> float:
    """Return a mode, by grids that close in on it."""
    steps = np.exp2(np.arange(0, 62, 1 / 8))
    grid = np.clip(0, low, high) + np.concatenate([-steps, [0], steps])
    for _ in range(12):
        grid = np.unique(np.floor(grid).clip(low, high))
        best = int(np.nan_to_num(log_mass(grid), nan=-np.inf).argmax())
        mode = float(grid[best])
        left, right = grid.take([best - 1, best + 1], mode="clip")
        grid = np.append(np.linspace(left, right, 64), mode)
    return mode


class _HalfTable:
    """The mass beyond each of some distances from the mode, on one side of it."""

    def __init__(self, log_mass: LogMass, reach: float) -> None:
        octaves = np.arange(OCTAVES * CELLS_PER_OCTAVE) / CELLS_PER_OCTAVE
        edges = np.concatenate([np.arange(EXACT), 2 * np.floor(EXACT / 2 * np.exp2(octaves))])
        edges = np.append(edges[edges < reach], min(reach, edges[-1]))
        masses = [np.empty(0)]
        for part in np.split(np.arange(len(edges) - 1), 2 ** np.arange(8, 18)):
            first, last = edges[part] + 1, edges[part + 1]
            if not part.size:
                break
            log_width = np.log(last - first + 1)
            nodes = (first, np.floor((first + last) / 2), last) if log_width.any() else (first,)
            values = np.nan_to_num(np.exp([log_mass(k) + log_width for k in nodes]))
            masses.append(np.average(values, axis=0, weights=[1, 4, 1][: len(nodes)]))
            if not masses[-1].max() > FAINT:
                break
        self.beyond = np.append(np.cumsum(np.concatenate(masses)[::-1])[::-1], 0)
        self.edges = edges[: len(self.beyond)]

    def distance(self, tail: Floats) -> Floats:
        """Return the least distances beyond which at most so much mass lies."""
        after = np.searchsorted(-self.beyond, -tail)
        before = np.maximum(after - 1, 0)
        share = (self.beyond[before] - tail) / np.maximum(
            self.beyond[before] - self.beyond[after], FAINT
        )
        width = self.edges[after] - self.edges[before]
        found: Floats = self.edges[before] + np.ceil(share.clip(FAINT, 1) * width)
        return found


class CountTable:
    """Inversion by table lookup (Devroye, 1986, section III.2), summed from each tail inwards."""

    def __init__(self, log_mass: LogMass, low: float, high: float) -> None:
        self._mode = mode = _mode(log_mass, low, high)
        self._below = _HalfTable(lambda distance: log_mass(mode - distance), mode - low)
        self._above = above = _HalfTable(lambda distance: log_mass(mode + distance), high - mode)
        peak = np.exp(log_mass(np.array([mode]))[0])
        self._total = self._below.beyond[0] + peak + above.beyond[0]
        self.outgrows_integers = bool(above.distance(np.array(1e-6)) > LARGEST_INTEGER)

    @classmethod
    def of(cls, log_mass: LogMass, low: float, high: float) -> Self | None:
        """Return the table, unless it does not find all of the law's mass."""
        with np.errstate(all="ignore"):
            table = cls(log_mass, low, high)
        return table if abs(table._total - 1) < 1e-5 else None

    def quantiles(self, lower: Floats, upper: Floats) -> Array:
        """Return the points that have these masses below and above them."""
        down = self._below.distance(np.nextafter(lower, 0))
        x = self._mode + np.where(down > 0, -down, self._above.distance(upper))
        if self.outgrows_integers:
            return x
        return x.clip(-LARGEST_INTEGER, LARGEST_INTEGER).astype(np.int64)
