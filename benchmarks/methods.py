"""The variance-reduction methods against their peers, and against plain Monte Carlo."""

import sys
import time

import numpy as np
from scipy import integrate, special, stats

import cmc
from benchmarks import hard_problems as hard
from benchmarks.auto import contest
from benchmarks.genz import DIFFICULTY, Genz
from benchmarks.integrate import CUBE, gaussian, megabytes_above_import
from benchmarks.timing import duel, duel_table, peer, row, table

N = 1_500_000


def narrow(x):
    return np.exp(-100 * np.sum((x - 0.5) ** 2, axis=0))


def two_peaks(x):
    return narrow(x + 1 / 6) + narrow(x - 1 / 6)


def with_package(vegas, f, training, iterations):
    """Adapt in ten iterations, discard them, and spend the rest in a few large ones."""
    batched, integrator = vegas.rbatchintegrand(f), vegas.Integrator(CUBE)
    integrator(batched, nitn=10, neval=int(N * training / 10))
    return integrator(batched, nitn=iterations, neval=int(N * (1 - training) / iterations)).sdev


def error_and_time(jobs, rounds=5):
    """Return each job's root-mean-square reported error and median time, taking turns."""
    runs = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, job in jobs.items():
            began = time.perf_counter()
            runs[name].append((job() ** 2, time.perf_counter() - began))
    return {k: (np.mean(v, axis=0)[0] ** 0.5, np.median(v, axis=0)[1]) for k, v in runs.items()}


def on_harder_problems(vegas):
    table("`Vegas`, true error over the package's at its most efficient", "Integrand", "n", "Ratio")
    asian = hard.geometric_asian(100)
    in_a_cube = asian._replace(f=lambda u: asian.f(special.ndtri(u)), domain=hard.cube(100))
    for label, problem, n, seeds in (
        ("two peaks, 8-D", hard.two_peaks(8), N, 8),
        ("Asian call, 100 dates", in_a_cube, 10**5, 12),
    ):
        ours, theirs = contest(vegas, problem, n, ["vegas"], seeds)
        row(label, f"{n:,}", f"{ours['vegas'][0] / theirs[0]:.2f}x")


def on_genz(vegas):
    table("`Vegas`, true error over the package's, 30 seeds", "d", "n", *DIFFICULTY)
    for dim, n in (4, 10**5), (8, 10**4), (8, 10**5):
        members = (Genz.random(family, dim, 0) for family in DIFFICULTY)
        problems = (hard.Problem(f, hard.cube(dim), f.integral) for f in members)
        results = (contest(vegas, problem, n, ["vegas"], 30) for problem in problems)
        row(dim, f"{n:,}", *(f"{ours['vegas'][0] / theirs[0]:.2f}x" for ours, theirs in results))


def against_vegas(vegas):
    columns = "Integrand", "Error over the package's", "1/(error² time) over the package's"
    table("`Vegas`, 1.5 million evaluations, against the best of three schedules", *columns)
    for label, f in ("narrow 4-D Gaussian", narrow), ("two peaks on the diagonal", two_peaks):
        jobs = {
            s: lambda f=f, s=s: with_package(vegas, f, *s)
            for s in [(0.33, 10), (0.2, 4), (0.25, 1)]
        }
        jobs["cmc"] = lambda f=f: cmc.integrate(f, CUBE, N, method=cmc.Vegas()).stderr
        results = error_and_time(jobs)
        error, seconds = results.pop("cmc")
        least_error = min(e for e, _ in results.values())
        least_cost = min(e * e * t for e, t in results.values())
        row(label, f"{error / least_error:.2f}x", f"{least_cost / (error**2 * seconds):.1f}x")


def main():
    if vegas := peer("vegas"):
        against_vegas(vegas)
        on_harder_problems(vegas)
        on_genz(vegas)
    duel_table("Methods, ns per evaluation")
    n = 2**21
    duel(
        "`Sobol`, narrow Gaussian",
        lambda: cmc.integrate(narrow, CUBE, n, method=cmc.Sobol(), rng=1),
        "`qmc_quad`",
        lambda: integrate.qmc_quad(
            narrow, [0] * 4, [1] * 4, n_points=n // 8, qrng=stats.qmc.Sobol(4)
        ),
        n,
    )
    for method in (
        cmc.Stratified(),
        cmc.Antithetic(),
        cmc.ControlVariates(lambda x: x[0] * x[0], 1 / 3),
    ):
        duel(
            f"`{type(method).__name__}`, 4-D Gaussian",
            lambda method=method: cmc.integrate(gaussian, CUBE, n, method=method, rng=1),
            "`Plain`",
            lambda: cmc.integrate(gaussian, CUBE, n, rng=1),
            n,
        )
    if sys.platform == "linux":
        table("Peak memory above the import, MB", "Method", "n = 10^7", "n = 10^8")
        for name in "Plain", "Stratified", "LatinHypercube", "Vegas":
            row(name, *(megabytes_above_import(n, f"method=cmc.{name}()") for n in (10**7, 10**8)))
