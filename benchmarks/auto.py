"""`auto` and the quasi-random methods against their peers, by true errors over seeds.

Efficiency is 1/(error² time), with all learning counted.
"""

import functools
import math
import time
import warnings

import numpy as np
from scipy import stats

import cmc
from benchmarks import hard_problems as hard
from benchmarks.genz import DIFFICULTY, Genz
from benchmarks.timing import duel, duel_table, peer, row, table

PEAKS = {"two peaks": hard.two_peaks(8), "ridge": hard.ridge(), "camel": hard.camel(8)}
# The share of n that trains the package's map, and the iterations that follow.
SCHEDULES = (0.33, 10), (0.25, 1)
FIXED = "stratified", "sobol", "lattice", "vegas", "adaptive"


def with_package(vegas, problem, n, schedule, seed):
    (training, iterations), uniforms = schedule, np.random.default_rng(seed).random
    batched = vegas.rbatchintegrand(problem.f)
    integrator = vegas.Integrator(problem.domain, ran_array_generator=uniforms)
    integrator(batched, nitn=10, neval=int(n * training / 10))
    return integrator(batched, nitn=iterations, neval=int(n * (1 - training) / iterations)).mean


def with_cmc(problem, n, method, seed):
    return problem.run(n, method=method, rng=seed).value


def errors_and_times(jobs, truth, seeds):
    """Return each job's root-mean-square relative error and median time, taking turns."""
    runs = {name: [] for name in jobs}
    for seed in range(seeds):
        for name, job in jobs.items():
            began = time.perf_counter()
            runs[name].append(((job(seed) / truth - 1) ** 2, time.perf_counter() - began))
    return {
        name: (max(np.mean(found, axis=0)[0] ** 0.5, 2.0**-52), np.median(found, axis=0)[1])
        for name, found in runs.items()
    }


def contest(vegas, problem, n, methods, seeds):
    """Return the results of cmc's methods, and of the package's most efficient schedule."""
    jobs = {s: functools.partial(with_package, vegas, problem, n, s) for s in SCHEDULES}
    jobs |= {method: functools.partial(with_cmc, problem, n, method) for method in methods}
    results = errors_and_times(jobs, problem.truth, seeds)
    return results, max((results.pop(s) for s in SCHEDULES), key=efficiency)


def efficiency(result):
    error, seconds = result
    return 1 / (error * error * seconds)


def on_peaks(vegas):
    columns = "Error", "ms", "`vegas` error", "ms", "Efficiency over `vegas`"
    table("`auto` in 8-D, n = 1.5 million", "Integrand", *columns)
    for name, problem in PEAKS.items():
        results, theirs = contest(vegas, problem, 1_500_000, ["auto"], 6)
        ours = results["auto"]
        cells = [cell for e, t in (ours, theirs) for cell in (f"{e:.1e}", 1000 * t)]
        row(name, *cells, f"{efficiency(ours) / efficiency(theirs):.2g}x")


def on_a_small_budget(n=100_000):
    columns = "Error", "ns for each evaluation and dimension, with f"
    table(f"`auto` in 8-D, n = {n:,}", "Integrand", *columns)
    for name, problem in PEAKS.items():
        jobs = {"auto": functools.partial(with_cmc, problem, n, "auto")}
        error, seconds = errors_and_times(jobs, problem.truth, 20)["auto"]
        row(name, f"{error:.1e}", seconds / (8 * n) * 1e9)
    peaks = PEAKS["two peaks"]

    def log_f(x):
        return np.logaddexp(*(-100 * np.sum((x - c) ** 2, axis=0) for c in (1 / 3, 2 / 3)))

    def evidence(seed):
        return math.exp(cmc.integrate(log_f, peaks.domain, n, method="auto", log=True, rng=seed))

    error, seconds = errors_and_times({"log": evidence}, peaks.truth, 20)["log"]
    row("two peaks, `log=True`", f"{error:.1e}", seconds / (8 * n) * 1e9)


def on_genz(vegas, n=10**6):
    title = f"`auto` on Genz's families, n = {n:,}: efficiency over `vegas`, and over cmc's best"
    table(title, "d", *DIFFICULTY)
    gains = []
    for dim in 2, 4, 8:
        cells = []
        for family in DIFFICULTY:
            f = Genz.random(family, dim, 1)
            problem = hard.Problem(f, hard.cube(dim), f.integral)
            results, theirs = contest(vegas, problem, n, ["auto", *FIXED], 4)
            ours = efficiency(results.pop("auto"))
            gains.append(ours / efficiency(theirs))
            cells.append(f"{gains[-1]:.2g}, {ours / max(map(efficiency, results.values())):.2g}")
        row(dim, *cells)
    print(f"\nGeometric mean over `vegas`: {stats.gmean(gains):.2g}x")


def on_an_asian_call(n=2**17, dates=64):
    times = np.arange(1, dates + 1) / dates
    brownian = cmc.MultivariateNormal(0.03 * times, 0.04 * np.minimum.outer(times, times))
    steps = hard.arithmetic_asian()

    def payoff(path):
        return 100 * math.exp(-0.05) * np.maximum(np.exp(path).mean(axis=0) - 1, 0)

    plain = steps.run(n, rng=0).stderr ** 2
    table(
        f"An Asian call on {dates} dates, n = 2^17", "Inputs", "Method", "`Plain`'s variance over"
    )
    for label, problem, method in (
        ("a Brownian covariance", steps._replace(f=payoff, domain=brownian), "sobol"),
        ("independent normals and `cumsum`", steps, "auto"),
    ):
        values = [with_cmc(problem, n, method, seed) for seed in range(24)]
        row(label, f"`{method}`", f"{plain / np.var(values, ddof=1):,.0f}x")


def sobol_against_plain():
    duel_table("`Sobol`, ns per evaluation")
    for dim, n in (4, 2**21), (2000, 2**14):
        job = functools.partial(
            cmc.integrate, lambda x: np.exp(-np.sum(x * x, axis=0) / len(x)), hard.cube(dim), n
        )
        duel(f"{dim}-D Gaussian", functools.partial(job, method="sobol"), "`Plain`", job, n, 3)


def main():
    warnings.simplefilter("ignore", cmc.MonteCarloWarning)
    on_a_small_budget()
    on_an_asian_call()
    sobol_against_plain()
    if vegas := peer("vegas"):
        on_peaks(vegas)
        on_genz(vegas)
