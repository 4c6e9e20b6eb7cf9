"""Rare events with known probabilities.

The named problems are from TNO's reliability repository, by way of otbenchmark. Their
probabilities were recomputed by quadrature.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

import cmc
from benchmarks.hard_problems import normals


class Event(NamedTuple):
    """A margin of batches, the distribution of its inputs, and the chance that it is at most 0."""

    g: Callable[[np.ndarray], np.ndarray]
    domain: Any
    truth: float
    doubt: float = 1e-6  # the relative error of the truth

    def run(self, n, **options):
        return cmc.probability(self.g, self.domain, n, vectorized=True, **options)


def four_branches(x):
    along, across = (x[0] + x[1]) / 2**0.5, x[0] - x[1]
    return np.minimum(3 + 0.1 * across**2 - np.abs(along), 7 / 2**0.5 - np.abs(across))


def random_decoy(rng):
    """Return two regions, where g first falls towards the less likely."""
    dim, near, gap = rng.integers(2, 12), rng.uniform(3, 4.5), rng.uniform(0.3, 1.2)
    axes = np.linalg.qr(rng.normal(size=(dim, 2)))[0].T
    steep = rng.uniform(3, 30)

    def g(z):
        likely, decoy = axes @ z
        return np.minimum(steep * (near - likely), near + gap - decoy)

    first, second = special.ndtr([-near, -near - gap])
    return Event(g, normals(dim), first + second - first * second)


def random_series(rng):
    """Return a system that fails when any of several independent margins does, on either side."""
    dim = rng.integers(2, 9)
    axes = np.linalg.qr(rng.normal(size=(dim, dim)))[0][: rng.integers(1, min(dim, 4) + 1)]
    levels = rng.uniform(3, 5) + rng.uniform(0, 0.5, (len(axes), 1))
    truth = -np.expm1(np.sum(np.log1p(-2 * special.ndtr(-levels))))
    return Event(lambda z: (levels - np.abs(axes @ z)).min(axis=0), normals(dim), truth)


def random_shell(rng):
    """Return the outside of a ball, which has no likeliest point."""
    dim, chance = rng.integers(2, 16), 10 ** rng.uniform(-7, -3)
    level = special.chdtri(dim, chance)
    return Event(lambda z: level - np.sum(z * z, axis=0), normals(dim), chance)


EVENTS = {
    "four branches": Event(four_branches, normals(2), 2.2227951e-3),
    "RP28": Event(
        lambda x: x[0] * x[1] - 146.14, cmc.Normal([78064, 0.0104], [11710, 0.00156]), 1.453295e-7
    ),
    "RP54": Event(
        lambda x: x.sum(axis=0) - 8.951, cmc.Exponential(scale=np.ones(20)), 9.9060307e-4
    ),
    "RP63": Event(
        lambda x: 0.1 * np.sum(x[1:] ** 2, axis=0) - 4.5 - x[0], normals(100), 3.7694361e-4
    ),
    "RP89": Event(
        lambda x: np.minimum(8 - x[0] ** 2 - x[1], 6 - x[0] / 5 - x[1]), normals(2), 5.4712805e-3
    ),
    "RP107": Event(lambda x: 5 * 10**0.5 - x.sum(axis=0), normals(10), 2.8665157e-7),
    "RP111": Event(lambda x: 12.5 - np.abs(x[0] * x[1]), normals(2), 8.0350860e-7),
}

RARE_FAMILIES = {
    **{name: lambda rng, event=event: event for name, event in EVENTS.items()},
    "random decoys": random_decoy,
    "random series systems": random_series,
    "random shells": random_shell,
}
