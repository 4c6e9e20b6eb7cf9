"""How often each method's 95% interval holds the truth, on Genz's families.

Usage: python -m benchmarks.coverage [seeds]

Each family has 20 random members in each dimension, which the seeds take in turn. A cell shows
the coverage of the runs without a warning, the reported variance over the real one, and the
share of runs that warned if there were any. Weak cells are in bold.
"""

import functools
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

import cmc
from benchmarks.genz import DIFFICULTY, SMOOTH, Genz
from benchmarks.timing import row, table

N, MEMBERS, DIMENSIONS = 10_000, 20, (1, 4, 10)


def tilted(dim, slope=0.2):
    """Return a proposal that favours the lower half of the first axis."""
    rest = [cmc.Uniform(np.zeros(dim - 1), 1)] if dim > 1 else []
    return cmc.Independent([cmc.Histogram([1 + slope, 1 - slope], [0, 0.5, 1]), *rest])


def controlled(dim, inner=None):
    return cmc.ControlVariates(lambda x: np.sum(x * x, axis=0), dim / 3, inner)


METHODS = {
    "Plain": lambda dim: cmc.Plain(),
    "Stratified": lambda dim: cmc.Stratified(),
    "Stratified, Neyman": lambda dim: cmc.Stratified(allocation="neyman"),
    "LatinHypercube": lambda dim: cmc.LatinHypercube(),
    "Sobol": lambda dim: cmc.Sobol(),
    "Vegas": lambda dim: cmc.Vegas(),
    "Lattice": lambda dim: cmc.Lattice(),
    "Adaptive": lambda dim: cmc.Adaptive(),
    "Auto": lambda dim: cmc.Auto(),
    "Antithetic": lambda dim: cmc.Antithetic(),
    "Importance": lambda dim: cmc.Importance(tilted(dim)),
    "SelfNormalizedImportance": lambda dim: cmc.SelfNormalizedImportance(tilted(dim)),
    "MultipleImportance": lambda dim: cmc.MultipleImportance([tilted(dim), tilted(dim, -0.2)]),
    "ControlVariates": controlled,
    "Antithetic(Stratified)": lambda dim: cmc.Antithetic(cmc.Stratified()),
    "ControlVariates(Importance(Stratified))": lambda dim: controlled(
        dim, cmc.Importance(tilted(dim), cmc.Stratified())
    ),
}


class Score(NamedTuple):
    """Of the runs without a warning, and the share of those with one."""

    coverage: float
    variance_ratio: float
    warned: float


@functools.cache
def member(family, dim, index):
    f = Genz.random(family, dim, index)
    return f, f.integral


def score(method, family, dim, seeds, n=N):
    law, runs = cmc.Uniform(np.zeros(dim), 1), []
    for seed in seeds:
        f, truth = member(family, dim, seed % MEMBERS)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", cmc.MonteCarloWarning)
            estimate = cmc.expectation(f, law, n, method=method, rng=seed, vectorized=True)
        if not estimate.warnings:
            low, high = estimate.interval()
            runs.append(
                [
                    seed % MEMBERS,
                    low <= truth <= high,
                    estimate.stderr**2,
                    (estimate.value - truth) ** 2,
                ]
            )
    if not runs:
        return Score(np.nan, np.nan, 1)
    index, held, reported, real = np.array(runs).T
    # Each member counts equally, whatever the scale of its variance.
    scale = np.bincount(index.astype(int), reported)[index.astype(int)]
    return Score(
        held.mean(), np.sum(reported / scale) / np.sum(real / scale), 1 - len(runs) / len(seeds)
    )


def cell(name, family, dim, seeds):
    coverage, ratio, warned = score(METHODS[name](dim), family, dim, range(seeds))
    text = f"{100 * coverage:.1f} {ratio:.2f}" + (f" ({warned:.1%})" if warned else "")
    sound = coverage >= 0.93 and 1 / 1.5 <= ratio <= 1.5 and (warned < 0.02 or family not in SMOOTH)
    return text if sound else f"**{text}**"


def main(seeds=1000):
    with ProcessPoolExecutor() as pool:
        for dim in DIMENSIONS:
            table(f"d = {dim}", "Method", *DIFFICULTY)
            for name in METHODS:
                row(
                    name, *pool.map(functools.partial(cell, name, dim=dim, seeds=seeds), DIFFICULTY)
                )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
