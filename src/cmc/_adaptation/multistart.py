"""Multistart Newton: finds the modes of a log target, and puts a Laplace approximation at each.

Tempering cannot see a narrow mode beside wide ones: at any temperature that shows the first, the
others hold all the weight. But even a point on its far slope beats its own neighbours. So the
starts come from nearest-better clustering of a sample (`basins`), as many as the budget affords,
and `newton` follows them all at once.
"""

import functools
from dataclasses import dataclass

import numpy as np

from cmc._adaptation import settings
from cmc._adaptation.basins import nearest_better
from cmc._adaptation.evaluations import LogTarget, WeightedPoints, in_one_block
from cmc._adaptation.newton import NewtonSearch
from cmc._adaptation.normal_mixture import NormalMixture, has_full_covariance, log_normal
from cmc._core.findings import Finding
from cmc._core.typing import Floats
from cmc._core.weights import normalised
from cmc._native import vmath
from cmc._runtime.records import stored_as
from cmc._runtime.rounds import Rounds
from cmc.generator._generator import Generator


@stored_as("Modes", starts="climbs")
@dataclass(frozen=True)
class FoundModes:
    """A normal at each mode, the highest first and weighted by their masses, and their cost."""

    mixture: NormalMixture | None
    evaluations: int
    starts: int

    def _distinct(self) -> int:
        """Return how many of the modes are well apart from every higher one."""
        if not self.mixture:
            return 0
        squares = self.mixture.squared_distances(np.ascontiguousarray(self.mixture.means.T))
        are_near = np.minimum(squares, squares.T) < settings.MULTISTART.distinct_sds**2
        return int(np.sum(~np.triu(are_near, 1).any(axis=0)))

    def findings(self) -> list[Finding]:
        """Return a warning, for a target with narrow peaks, if more starts might find more."""
        tuned, found = settings.MULTISTART, self._distinct()
        needed = max(1, tuned.starts_per_mode * found - tuned.starts_excused)
        if self.starts >= needed:
            return []
        if self.starts:
            starts = "1 start" if self.starts == 1 else f"{self.starts} starts"
            seen = f"a search from only {starts} found {found}, so there may be more"
        else:
            seen = "n is too small to search for them"
        text = (
            f"f has narrow peaks, and {seen}; mass may be missing from the estimate, and its error "
            "bar would not show that; raise n"
        )
        return [Finding("unexplored_peaks", text, self.starts, needed)]


def shows_narrow_peaks(inverse_temperature: float) -> bool:
    """Return whether a first sample needed so much tempering that it could have missed a peak."""
    return inverse_temperature < settings.MULTISTART.narrow_inverse_temperature


def cost_per_start(dim: int) -> int:
    """Return about how many evaluations it takes to follow one start to its mode."""
    tuned = settings.MULTISTART
    diagonal_steps = tuned.typical_steps * (2 * dim + tuned.typical_line_search)
    return diagonal_steps + dim * dim if has_full_covariance(dim) else diagonal_steps


def _choose_starts(seen: WeightedPoints, hints: Floats, budget: int) -> Floats:
    tuned, dim = settings.MULTISTART, len(seen.points)
    overbooking = tuned.overbooking if has_full_covariance(dim) else tuned.overbooking_in_many_dims
    count = min(tuned.max_starts, round(budget / cost_per_start(dim) * overbooking))
    # In the unit cube, where the points lie evenly, so that no gap is wide by itself.
    in_cube = vmath.normal_cdf(seen.points)
    best = nearest_better(in_cube, seen.log_f, max(0, count - hints.shape[1]))
    return np.hstack([hints, seen.points[:, best]])[:, :count]


def find_modes(
    log_target: LogTarget,
    seen: WeightedPoints,
    budget: int,
    rounds: Rounds,
    hints: Floats | None = None,
) -> FoundModes:
    """Return the modes above some hints and the best points of a sample, within a budget."""
    starts = _choose_starts(seen, seen.points[:, :0] if hints is None else hints, budget)
    if not starts.size:
        return FoundModes(None, 0, 0)
    return in_one_block(rounds, functools.partial(_follow_starts, log_target, starts, budget))


def _follow_starts(
    log_target: LogTarget, starts: Floats, budget: int, rng: Generator
) -> FoundModes:
    tuned, dim = settings.MULTISTART, len(starts)

    def log_density(z: Floats) -> Floats:
        return log_target(z) + log_normal(z)

    search = NewtonSearch(
        log_density, starts, np.full(dim, tuned.first_sd), settings.NEWTON, budget
    )
    if has_full_covariance(dim):
        for _ in range(tuned.diagonal_steps):
            reserve = min(tuned.reserved_steps, len(search)) * search.step_cost(is_full=True)
            if search.left < min(reserve, tuned.reserved_fraction * budget) or not search.step():
                break
            search.merge()
        search.use_full_hessians()
        steps = tuned.full_steps
    else:
        steps = tuned.diagonal_steps_in_many_dims
    for _ in range(steps):
        if not search.step():
            break
        search.merge()
    return FoundModes(_laplace_mixture(search), search.evaluations, starts.shape[1])


def _laplace_mixture(search: NewtonSearch) -> NormalMixture | None:
    """Return the iterates' normal approximations, each weighted by its height times its volume."""
    if not search:
        return None
    equal = np.ones(len(search))
    if not search.is_full:
        no_axes = np.empty((len(search), 0, search.dim))
        mixture = NormalMixture(equal, search.points, no_axes, search.factors)
    else:
        factors = search.factors
        mixture = NormalMixture.of(equal, search.points, factors @ factors.swapaxes(1, 2))
    masses = normalised(search.heights + np.sum(np.log(mixture.sds), axis=1))
    return mixture.with_weights(np.where(masses > settings.MULTISTART.min_weight, masses, 0))
