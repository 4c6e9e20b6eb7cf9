"""How often the 95% intervals of quantiles, shortfalls, spreads and `apply` hold the truth.

Usage: python -m benchmarks.figures [seeds] [n] [pattern of problems]

A cell has the percentage of all runs whose interval held, and in brackets that of any warnings.
"""

import functools
import math
import re
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, stats

import cmc
from benchmarks.timing import row, table

METHODS, FIRST_SEED = ("plain", "sobol", "importance", "auto"), 10_000
FIGURES = "median", "quantile", "shortfall", "std", "apply"


class Problem(NamedTuple):
    """A function, its inputs and a proposal for them, the law of its values, and a far level."""

    f: Callable[[np.ndarray], np.ndarray]
    inputs: Any
    proposal: Any
    law: Any
    q: float

    def truths(self):
        law, limit = self.law, self.law.ppf(self.q)
        shortfall = limit + integrate.quad(law.sf, limit, law.isf(1e-15))[0] / (1 - self.q)
        return law.median(), limit, shortfall, law.std(), 2 * law.mean()

    def figures(self, method, n, seed):
        """Return the estimates. `apply` takes the mean over the chance of exceeding the median."""

        def both(x):
            return np.array([value := self.f(x), value > median])

        median = self.law.median()
        method = cmc.Importance(self.proposal) if method == "importance" else method
        options = {"method": method, "rng": seed, "vectorized": True}
        samples = cmc.expectation(self.f, self.inputs, n, keep=True, **options).samples
        ratio = cmc.expectation(both, self.inputs, n, **options).apply(lambda v: v[0] / v[1])
        quantiles = samples.quantile(0.5), samples.quantile(self.q)
        return *quantiles, samples.shortfall(self.q), samples.std(), ratio


def lognormal(dim, sd):
    slopes = np.arange(dim, 0, -1) / np.linalg.norm(np.arange(dim, 0, -1))
    inputs, proposal = cmc.Normal(np.zeros(dim), 1), cmc.Normal(0.7 * slopes, 1 + 0.3 / dim)
    return Problem(lambda z: np.exp(sd * slopes @ z), inputs, proposal, stats.lognorm(sd), 0.99)


def waits(dim):
    inputs, proposal = (cmc.Exponential(scale=np.full(dim, scale)) for scale in (1, 1.4))
    return Problem(lambda x: x.sum(axis=0), inputs, proposal, stats.gamma(dim), 0.95)


def stack(dim):
    half = math.sqrt(3)
    part = cmc.Histogram([2, 3], [-half, 0, half])
    law = stats.irwinhall(dim, -dim * half, 2 * half)
    inputs = cmc.Uniform(np.full(dim, -half), half)
    return Problem(lambda x: x.sum(axis=0), inputs, cmc.Independent([part] * dim), law, 0.975)


PROBLEMS = {
    "standard lognormal, 1-D": lognormal(1, 1.0),
    "lognormal loss, 5-D": lognormal(5, 0.3),
    "three waits": waits(3),
    "a stack of four uniforms": stack(4),
}


def score(problem, method, n, seeds):
    """Return the shares of intervals that held, and of figures with a warning."""
    truths, found = problem.truths(), []
    for seed in seeds:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", cmc.MonteCarloWarning)
            figures = problem.figures(method, n, seed)
        ends = np.array([figure.interval() for figure in figures]).T
        found.append(
            [(ends[0] <= truths) & (truths <= ends[1]), [bool(f.warnings) for f in figures]]
        )
    return np.mean(found, axis=0)


def cell(job, n, seeds):
    name, method = job
    return score(PROBLEMS[name], method, n, range(FIRST_SEED, FIRST_SEED + seeds))


def main(seeds=1000, n=10**4, problems=""):
    jobs = [(name, m) for name in PROBLEMS if re.search(problems, name) for m in METHODS]
    table(f"n = {int(n):,}", "Problem", "Method", *FIGURES)
    with ProcessPoolExecutor() as pool:
        scores = pool.map(functools.partial(cell, n=int(n), seeds=int(seeds)), jobs)
        for job, (held, warned) in zip(jobs, scores, strict=True):
            notes = (f" ({100 * share:.0f})" * int(share >= 0.005) for share in warned)
            row(*job, *(f"{100 * h:.1f}{note}" for h, note in zip(held, notes, strict=True)))
            sys.stdout.flush()


if __name__ == "__main__":
    main(*sys.argv[1:])
