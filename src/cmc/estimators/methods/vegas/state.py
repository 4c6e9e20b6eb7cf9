"""What `Vegas` has learned, and how that lays out the strata and shares points among them."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from cmc._adaptation.marginal_maps import MarginalMap
from cmc._core.typing import Floats
from cmc._native import vmath
from cmc._runtime.records import stored_as
from cmc.estimators.methods.stratified.cells import CellsTask
from cmc.estimators.methods.stratified.grid import Allocation, Grid, blurred
from cmc.estimators.methods.vegas import settings
from cmc.estimators.methods.vegas.sampling import MappedTask
from cmc.estimators.pipeline.integrand import Integrand


def _points_per_cell(dim: int, is_training: bool) -> int:
    tuned = settings.VEGAS
    if is_training:
        return tuned.training_points_per_cell
    least, most = tuned.points_per_cell
    if dim > tuned.many_dims:
        most = tuned.points_per_cell_in_many_dims
    return max(least, min(dim, most))


def _uniform_units(marginal_map: MarginalMap, count: int) -> int:
    """Return how many of a sweep's units stay uniform: none, if they would never answer for f."""
    tuned = settings.VEGAS
    log_handover = math.log(tuned.handover_ratios[0] / tuned.uniform_fraction)
    if marginal_map.log_max_jacobian > log_handover and count >= tuned.min_units_for_uniform:
        return max(2, int(tuned.uniform_fraction * count))
    return 0


@stored_as("VegasMap")
@dataclass(frozen=True)
class VegasState:
    """The edges of a map, and the standard deviation of the mapped terms on a coarse grid.

    A pickle of `Vegas` holds these fields by their names.
    """

    edges: Floats
    spreads: Floats
    shape: tuple[int, ...]

    @classmethod
    def uniform(cls, dim: int) -> Self:
        """Return the state before any training."""
        return cls(MarginalMap.identity(dim).edges, np.zeros(1), (1,) * dim)

    def _shares(self, grid: Grid) -> Floats | None:
        """Return each cell's share of the points, by a damped Neyman allocation."""
        if not self.spreads.any():
            return None
        tuned, variances = settings.VEGAS, np.square(self.spreads / self.spreads.max())
        variances = blurred(variances, self.shape, tuned.blur, tuned.blur_min_cells)
        wanted = vmath.exp(tuned.allocation_power * vmath.log(variances))
        return grid.spread_out(wanted + tuned.even_allocation * np.mean(wanted), self.shape)

    def _grid(self, max_cells: int, is_training: bool) -> Grid:
        dim, bins = len(self.edges), self.edges.shape[1] - 1
        if dim == 1:
            # Cells line up with the bins, since one across an edge would hold most of the variance.
            multiple = min(bins, 1 << (max_cells.bit_length() - 1))
            return Grid.regular([max_cells - max_cells % multiple])
        return Grid.even(dim, max_cells) if is_training else Grid.within(self.shape, max_cells)

    def task(self, integrand: Integrand, count: int, is_training: bool = False) -> MappedTask:
        """Return sweeps over the strata, of at most `count` units in all."""
        tuned, marginal_map = settings.VEGAS, MarginalMap(self.edges)
        per_cell = _points_per_cell(integrand.dim, is_training)
        sweeps = -(-count // (2 * per_cell * tuned.max_cells))
        uniform_units = _uniform_units(marginal_map, count // sweeps)
        mapped_units = count // sweeps - uniform_units
        grid = self._grid(max(1, min(mapped_units // per_cell, tuned.max_cells)), is_training)
        allocation = Allocation(grid, mapped_units, self._shares(grid))
        uniform = None
        if uniform_units:
            grid = Grid.even(integrand.dim, uniform_units // tuned.uniform_points_per_cell)
            shares = None if allocation.is_even else np.ones(grid.count)
            uniform = CellsTask(integrand, Allocation(grid, uniform_units, shares), sweeps)
        return MappedTask(CellsTask(integrand, allocation, sweeps), marginal_map, uniform)
