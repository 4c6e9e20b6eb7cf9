"""`probability` on published rare events, beside OpenTURNS, by true errors over seeds."""

import functools
import time
import warnings

import numpy as np
from scipy import special

import cmc
from benchmarks.auto import errors_and_times, with_cmc
from benchmarks.rare_problems import EVENTS
from benchmarks.timing import peer, row, table

SEEDS, LIMIT = 10, 10  # the peer stops after so many seconds on a problem


def marginals(ot, law):
    if isinstance(law, cmc.Exponential):
        return [ot.Exponential() for _ in range(law.dim)]
    means, above = (law.ppf(np.full(law.dim, special.ndtr(z))) for z in (0, 1))
    return list(map(ot.Normal, means, above - means))


def subset_sampling(ot, event, size, seed):
    """Return the estimate, and the evaluations that it took."""
    ot.RandomGenerator.SetSeed(seed)
    inputs = ot.RandomVector(ot.JointDistribution(marginals(ot, event.domain)))
    g = ot.PythonFunction(
        event.domain.dim, 1, func_sample=lambda x: event.g(np.asarray(x).T)[:, None]
    )
    failure = ot.ThresholdEvent(ot.CompositeRandomVector(g, inputs), ot.LessOrEqual(), 0)
    algorithm = ot.SubsetSampling(failure, 2.0, 0.1)
    algorithm.setBlockSize(1000)
    algorithm.setMaximumOuterSampling(size // 1000)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate(), g.getEvaluationCallsNumber()


def with_peer(ot, event, n):
    """Return its error, milliseconds and evaluations, with n shared among the levels it needs."""
    size, runs, began = int(n / np.ceil(-np.log10(event.truth))), [], time.perf_counter()
    while len(runs) < SEEDS and time.perf_counter() < began + LIMIT:
        runs.append(subset_sampling(ot, event, size, len(runs)))
    values, calls = np.transpose(runs)
    error = np.sqrt(np.mean((values / event.truth - 1) ** 2))
    return f"{error:.1%}", 1000 * (time.perf_counter() - began) / len(runs), f"{calls.mean():,.0f}"


def main():
    warnings.simplefilter("ignore", cmc.MonteCarloWarning)
    ot = peer("openturns")
    columns = ("OpenTURNS's subset sampling, error", "ms", "Evaluations") if ot else ()
    table("`probability`", "Problem", "n", "Error", "ms", *columns)
    for name, event in EVENTS.items():
        n = 200_000 if event.domain.dim >= 100 else 50_000
        jobs = {name: functools.partial(with_cmc, event, n, "adaptive")}
        error, seconds = errors_and_times(jobs, event.truth, 2 * SEEDS)[name]
        row(
            name, f"{n:,}", f"{error:.2%}", 1000 * seconds, *(with_peer(ot, event, n) if ot else ())
        )
