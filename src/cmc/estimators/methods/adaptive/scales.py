"""Finds at what distance along each infinite axis a function has its mass, at any scale."""

from dataclasses import dataclass, replace

import numpy as np

from cmc._adaptation.evaluations import Sample
from cmc._adaptation.newton import locally_best
from cmc._adaptation.tempering import temper
from cmc._core.typing import Floats
from cmc._native import vmath
from cmc._runtime.rounds import Rounds
from cmc.estimators.domains.box import Box
from cmc.estimators.pipeline.integrand import Integrand
from cmc.estimators.pipeline.log_target import LogSize
from cmc.generator._generator import Generator

# The first round spreads its points over these octaves, and most of them over the second range.
OCTAVES, EVERYDAY = (-60, 120), (-10, 26)
ROUNDS, HINTS = 3, 4


@dataclass(frozen=True)
class _Scan:
    """Points whose distances on the infinite axes are spread over octaves, and their masses."""

    integrand: Integrand
    box: Box
    count: int
    around: tuple[Floats, Floats] | None  # the mean and the spread of each axis's octave
    blocks = 1

    def _octaves(self, rng: Generator) -> tuple[Floats, Floats]:
        noise = rng.standard_normal((len(self.box.infinite_axes), self.count))
        if self.around:
            return self.around[0][:, None] + self.around[1][:, None] * noise, np.sum(
                noise**2, 0
            ) / 2
        far = np.arange(self.count) % 3 == 0
        common = np.where(
            far, rng.uniform(*OCTAVES, self.count), rng.uniform(*EVERYDAY, self.count)
        )
        # Axes mostly share a scale, and sometimes are decades apart.
        apart = rng.choice([0.7, 0.7, 3, 10], self.count)
        return np.clip(common + apart * noise, *OCTAVES), np.zeros(self.count)

    def __call__(self, block: int, rng: Generator) -> Sample:
        (octaves, log_sparsity), axes = self._octaves(rng), self.box.infinite_axes
        z = rng.standard_normal((self.box.dim, self.count))
        z[axes] = self.box.normal_at_distance(2.0**octaves, z[axes])
        with np.errstate(all="ignore"):
            log_slope = vmath.log(self.box.stretch(z.copy())[1])
            log_f = np.nan_to_num(
                LogSize(self.integrand)(z) - log_slope, nan=-np.inf, neginf=-np.inf
            )
        return Sample(
            np.vstack([z, octaves]), log_f + np.log(2) * octaves.sum(axis=0), log_sparsity
        )


def _quantiles(values: Floats, weights: Floats) -> Floats:
    order = np.argsort(values, kind="stable")
    places = np.searchsorted(np.cumsum(weights[order]), [0.16, 0.5, 0.84])
    return values[order[np.minimum(places, len(order) - 1)]]


def rescale(integrand: Integrand, budget: int, rounds: Rounds) -> tuple[Integrand, Floats, int]:
    """Return the integrand on a box that fits its mass, points worth a climb, and the cost."""
    box, dim = integrand.mapping, integrand.dim
    count = min(budget // 12, 2000, max(256, 2**19 // dim))
    if not (isinstance(box, Box) and box.infinite_axes) or count < 30:
        return integrand, np.empty((dim, 0)), 0
    around, hints = None, np.empty((dim, 0))
    for done in range(1, ROUNDS + 1):
        sample = rounds.run(_Scan(integrand, box, count, around))
        if done == 1:
            best = locally_best(sample.points, sample.log_f, HINTS)
            best = best[sample.log_f[best] > sample.log_f.max() - (30 if dim == 1 else np.inf)]
            hints = box.place_normal(sample.points[:dim].take(best, axis=1)).x
        weights = temper(sample.log_f, sample.log_volume, 12)[1]
        if not weights.any():
            break
        low, middle, high = np.transpose([_quantiles(row, weights) for row in sample.points[dim:]])
        around = middle, np.maximum((high - low) * 0.7, 1)
    if around:
        integrand = replace(integrand, mapping=box.rescaled(2.0 ** np.round(around[0])))
    return integrand, integrand.mapping.to_normal(hints), done * count
