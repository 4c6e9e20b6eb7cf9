"""Short Markov chains that drift from scattered starts to where the mass of each region lies.

They serve where a climb has no slope to go by, as on an indicator. Their steps are those of the
preconditioned Crank-Nicolson method, which keep the standard normal law in any dimension.
"""

import functools

import numpy as np

from cmc._adaptation.evaluations import Surface, in_one_block
from cmc._core.typing import Floats
from cmc._runtime.rounds import Rounds
from cmc.generator._generator import Generator

KEPT = 12


def _drift(surface: Surface, z: Floats, steps: int, rng: Generator) -> Floats:
    z, height, stride = z.copy(), surface(z), np.full(z.shape[1], 0.4)
    path = np.empty((z.shape[1], len(z), KEPT))
    for step in range(steps):
        offers = np.sqrt(1 - stride * stride) * z + stride * rng.standard_normal(z.shape)
        heights = surface(offers)
        with np.errstate(invalid="ignore"):
            moves = heights - height > -rng.standard_exponential(len(height))
        z[:, moves], height[moves] = offers[:, moves], heights[moves]
        stride = np.minimum(stride * np.where(moves, 1.25, 0.87), 0.9)
        path[..., max(0, (2 * step - steps) * KEPT // steps) :] = z.T[..., None]
    # A chain that is still on its way down a slope has found no region.
    arrived: Floats = path[height > height.max() - 50]
    return arrived


def drift(surface: Surface, starts: Floats, steps: int, rounds: Rounds) -> Floats:
    """Return points from the second half of each chain, shaped (chains, d, points)."""
    return in_one_block(rounds, functools.partial(_drift, surface, starts, steps))
