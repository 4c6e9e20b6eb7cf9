"""How often each method's 95% interval holds the truth, on Genz's families.

Usage: python -m benchmarks.coverage [seeds]

Each family has 20 random members in each dimension, which the seeds take in turn. A row sums up a
method's families and dimensions. Coverage is of the runs without a warning; the variance and the
warnings are of the smooth families.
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


def cell(name, job, seeds):
    family, dim = job
    return score(METHODS[name](dim), family, dim, range(seeds))


def main(seeds=1000):
    jobs = [(family, dim) for family in DIFFICULTY for dim in DIMENSIONS]
    columns = "Coverage, %", "Least", "Variance, reported over real", "Warnings, %", "Most"
    table("Genz's families", "Method", *columns)
    with ProcessPoolExecutor() as pool:
        for name in METHODS:
            scores = np.array(list(pool.map(functools.partial(cell, name, seeds=seeds), jobs)))
            held = 100 * scores[:, 0]
            _, ratios, warned = scores[[family in SMOOTH for family, _ in jobs]].T
            figures = (f"{x:.1f}" for x in (held.mean(), held.min()))
            warnings_ = (f"{100 * x:.1f}" for x in (warned.mean(), warned.max()))
            row(name, *figures, f"{ratios.min():.2f} to {ratios.max():.2f}", *warnings_)
            sys.stdout.flush()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
