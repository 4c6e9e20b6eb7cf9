"""How often each method is wrong without saying so, on hard problems.

Usage: python -m benchmarks.hard [seeds] [pattern of methods] [pattern of problems]

A silent miss is a run without a warning whose 95% interval misses. A cell shows the percentage of
runs that were silent misses, of those that missed by over five standard errors, and of those that
warned. The methods were tuned on seeds under 1,000; these start at 30,000.
"""

import functools
import re
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy import stats

import cmc
from benchmarks import hard_problems
from benchmarks.rare_problems import RARE_FAMILIES
from benchmarks.timing import row, table

FIRST_SEED, SIZES = 30_000, (10**4, 10**5)
MOST_MISSES, MOST_GROSS = 0.07, 0.01
FAMILIES = hard_problems.FAMILIES | {f"event: {name}": f for name, f in RARE_FAMILIES.items()}

METHODS = {
    "Plain": cmc.Plain(),
    "Antithetic": cmc.Antithetic(),
    "Stratified": cmc.Stratified(),
    "Neyman": cmc.Stratified(allocation="neyman"),
    "LatinHypercube": cmc.LatinHypercube(),
    "Sobol": cmc.Sobol(),
    "Vegas": cmc.Vegas(),
    "Lattice": cmc.Lattice(),
    "Adaptive": cmc.Adaptive(),
    "Auto": cmc.Auto(),
}


class Tally(NamedTuple):
    """Numbers of runs."""

    runs: int
    missed: int
    gross: int
    warned: int

    def exceeds_limits(self, significance):
        """Return whether either rate is above its limit by more than chance would explain."""
        pairs = (self.missed, MOST_MISSES), (self.gross, MOST_GROSS)
        return any(stats.binom.sf(k - 1, self.runs, limit) < significance for k, limit in pairs)

    def __str__(self):
        text = " / ".join(f"{100 * count / self.runs:.2g}" for count in self[1:])
        text = text.replace("1e+02", "100")
        return f"**{text}**" if self.exceeds_limits(0.02) else text


def tally(method, family, n, seeds):
    counts = np.zeros(3, int)
    for seed in seeds:
        problem = FAMILIES[family](np.random.default_rng(seed))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", cmc.MonteCarloWarning)
            estimate = problem.run(n, method=method, rng=seed)
        error = max(0, abs(estimate.value - problem.truth) - problem.doubt * abs(problem.truth))
        misses = error > estimate.interval()[1] - estimate.value, error > 5 * estimate.stderr
        counts += (0, 0, 1) if estimate.warnings else (*misses, 0)
    return Tally(len(seeds), *counts.tolist())


def total(tallies):
    return Tally(*np.sum(list(tallies), axis=0).tolist())


def cell(job, n, seeds):
    family, name = job
    costly = bool(re.search("Asian|100-D|RP63", family))
    runs = seeds // (1 + 3 * costly)
    return tally(METHODS[name], family, n, range(FIRST_SEED, FIRST_SEED + runs))


def main(seeds=200, methods="", problems=""):
    names = [name for name in METHODS if re.search(methods, name)]
    families = [family for family in FAMILIES if re.search(problems, family)]
    jobs = [(family, name) for family in families for name in names]
    with ProcessPoolExecutor() as pool:
        for n in SIZES:
            table(f"n = {n:,}", "Problem", *names)
            found = pool.map(functools.partial(cell, n=n, seeds=int(seeds)), jobs)
            rows = []
            for family in families:
                rows.append([next(found) for _ in names])
                row(family, *rows[-1])
                sys.stdout.flush()
            row("All", *map(total, zip(*rows, strict=True)))


if __name__ == "__main__":
    main(*sys.argv[1:])
