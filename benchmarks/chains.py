"""`metropolis` against emcee, a hand-written Numba loop and its own `RandomWalk`."""

import statistics
import time
import warnings

import numpy as np

import cmc
from benchmarks.chain_problems import TARGETS, gaussian
from benchmarks.timing import duel, duel_table, peer, row, table

DIM = 10
COV = 0.9 ** np.abs(np.subtract.outer(np.arange(DIM), np.arange(DIM)))
PRECISION = np.linalg.inv(COV)


def batched(x):
    return -0.5 * np.sum(x * (PRECISION @ x), axis=0)


def pointwise(x):
    total = 0.0
    for i in range(DIM):
        for j in range(DIM):
            total += x[i] * PRECISION[i, j] * x[j]
    return -0.5 * total


def by_hand(density, factor, rng, steps):
    draws, x, y = np.empty((steps, DIM)), np.zeros(DIM), np.empty(DIM)
    current = density(x)
    for step in range(steps):
        y[:] = x
        for j in range(DIM):
            z = rng.standard_normal()
            for i in range(j, DIM):
                y[i] += factor[i, j] * z
        offered = density(y)
        if offered - current > -rng.standard_exponential():
            x, y, current = y, x, offered
        draws[step] = x
    return draws


def with_emcee(emcee, walkers, steps):
    sampler = emcee.EnsembleSampler(walkers, DIM, lambda x: batched(x.T), vectorize=True)
    sampler.run_mcmc(np.random.default_rng().standard_normal((walkers, DIM)), steps)
    return sampler.get_chain(discard=1000).swapaxes(0, 1)


def with_cmc(n, **options):
    density = pointwise if options.get("jit") else batched
    return cmc.metropolis(density, np.zeros(DIM), n, **options).draws


def least_ess(draws):
    return min(cmc.ess(draws, kind).min() for kind in ("bulk", "tail"))


def effective_rates(jobs, rounds=3):
    """Return each job's median of the smallest bulk or tail ESS per second, taking turns."""
    rates = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, job in jobs.items():
            began = time.perf_counter()
            draws, seconds = job(), time.perf_counter() - began
            rates[name].append(least_ess(draws) / seconds)
    return {name: statistics.median(values) for name, values in rates.items()}


def efficiency(target, proposal, seeds=5):
    """Return the median ESS for each evaluation, with those of warm-up."""
    runs = (target.run(10**4, proposal=proposal, rng=seed) for seed in range(seeds))
    return statistics.median(
        least_ess(run.draws) / (len(run.draws) * (10**4 + run.warmup)) for run in runs
    )


def against_the_walk():
    table("ESS for each 100 evaluations", "Target", "Learned", "`RandomWalk`", "Ratio")
    for name in "10-D Gaussian", "a regression", "banana", "3-D funnel", "10-D funnel":
        with warnings.catch_warnings(), np.errstate(over="ignore"):
            warnings.simplefilter("ignore", cmc.MonteCarloWarning)
            learned, walk = (efficiency(TARGETS[name], p) for p in (None, cmc.RandomWalk()))
        row(name, 100 * learned, 100 * walk, f"{learned / walk:.1f}x")
    table("A 100-D Gaussian, to an ESS of 400", "Proposal", "Steps of warm-up", "Seconds")
    for name, proposal in ("learned", None), ("`RandomWalk`", cmc.RandomWalk()):
        began = time.perf_counter()
        chains = gaussian(100).run(10**6, min_ess=400, proposal=proposal, rng=1)
        row(name, chains.warmup, time.perf_counter() - began)


def main():
    emcee, numba = peer("emcee"), peer("numba")
    jobs = {
        "NumPy density, 4 chains": lambda: with_cmc(100_000),
        "NumPy density, 32 chains": lambda: with_cmc(20_000, chains=32),
        "`RandomWalk`, 4 chains": lambda: with_cmc(100_000, proposal=cmc.RandomWalk()),
    }
    if numba:
        with_cmc(20_000, jit=True)
        jobs["`jit=True`, 4 chains"] = lambda: with_cmc(100_000, jit=True)
    if emcee:
        for walkers in 32, 256:
            jobs[f"emcee, {walkers} walkers"] = lambda walkers=walkers: with_emcee(
                emcee, walkers, 5000
            )
        rates = effective_rates(jobs)
        table(
            "Smallest ESS per second, warm-up included",
            "Job",
            "ESS/s",
            "Over emcee's 32",
            "Over emcee's 256",
        )
        for name, rate in rates.items():
            row(name, rate, *(f"{rate / rates[f'emcee, {w} walkers']:.1f}x" for w in (32, 256)))
    if numba:
        n, rng = 500_000, np.random.default_rng(1)
        loop, density = numba.njit(by_hand), numba.njit(pointwise)
        factor = np.linalg.cholesky(COV) * 2.38 / DIM**0.5
        duel_table("`jit=True`, ns per step")

        def alone():
            return with_cmc(n, jit=True)

        def walk():
            return with_cmc(n, jit=True, proposal=cmc.RandomWalk())

        duel("`RandomWalk`", walk, "Numba loop", lambda: loop(density, factor, rng, 4 * n), 4 * n)
        duel("two threads", lambda: with_cmc(n, jit=True, threads=2), "one thread", alone, 4 * n)
    against_the_walk()
