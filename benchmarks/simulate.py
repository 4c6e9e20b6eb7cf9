"""`simulate` on unchanged code, against the plain loop and a hand-written Numba loop."""

import random
import statistics
import time

import numpy as np

import cmc
from benchmarks.timing import peer, race, row, table


def craps():
    point = random.randint(1, 6) + random.randint(1, 6)
    if point in (7, 11):
        return True
    if point in (2, 3, 12):
        return False
    while True:
        roll = random.randint(1, 6) + random.randint(1, 6)
        if roll == point:
            return True
        if roll == 7:
            return False


def queue():
    """Return the mean wait of the first 50 customers of one server."""
    wait = total = 0.0
    for _ in range(50):
        wait = max(0.0, wait + random.expovariate(1.0) - random.expovariate(0.8))
        total += wait
    return total / 50


def walk():
    """Return the steps of a normal walk until it is 7 from its start."""
    position, steps = 0.0, 0
    while abs(position) < 7:
        position += random.gauss(0.0, 1.0)
        steps += 1
    return steps


def coin_walk():
    position = steps = 0
    while abs(position) < 7:
        position += 1 if random.random() < 0.5 else -1
        steps += 1
    return steps


# With the runs that take a compiled loop about a tenth of a second.
TRIALS = {
    "a dice game": (craps, 4 * 10**6),
    "a queue": (queue, 4 * 10**5),
    "a normal walk to a barrier": (walk, 6 * 10**5),
    "the same by `random() < 0.5`": (coin_walk, 10**6),
}


def loop_of(trial):
    def loop(n):
        total = 0.0
        for _ in range(n):
            total += trial()
        return total / n

    return loop


def on_trials(numba):
    columns = "Plain loop, ns", "Without `jit`", "`jit=True`", "Over Numba's loop", "Two threads"
    table("`simulate`, gains over the plain loop", "Trial", *columns, "Compiling, s")
    gains = []
    for name, (trial, n) in TRIALS.items():
        began = time.perf_counter()
        cmc.simulate(trial, 1000, jit=True)
        compiling = time.perf_counter() - began
        by_hand, few = numba.njit(loop_of(numba.njit(trial))), n // 20
        times = race(
            {
                "loop": lambda trial=trial, few=few: loop_of(trial)(few),
                "plain": lambda trial=trial, few=few: cmc.simulate(trial, few),
                "numba": lambda by_hand=by_hand, n=n: by_hand(n),
                "jit": lambda trial=trial, n=n: cmc.simulate(trial, n, jit=True),
                "two": lambda trial=trial, n=n: cmc.simulate(trial, n, jit=True, threads=2),
            }
        )
        loop, plain, theirs, jit, two = times.values()
        gains.append(loop / plain)
        ratios = gains[-1], loop / few / (jit / n), theirs / jit, jit / two
        row(name, loop / few * 1e9, *(f"{ratio:.3g}x" for ratio in ratios), compiling)
    three, four = (statistics.geometric_mean(part) for part in (gains[:3], gains))
    print(
        f"\nWithout `jit`, the geometric mean is {three:.2f}x for three, and {four:.2f}x for all."
    )


def on_histograms(n=10**6):
    table(f"A histogram of {n:,} values, ms", "Method", "5 bins", "1,000 bins", "Ratio")
    for method in "plain", "sobol", "stratified":
        law = cmc.Normal(np.zeros(2), 1)
        samples = cmc.expectation(np.add, law, n, method=method, keep=True, rng=1).samples
        jobs = {bins: lambda s=samples, bins=bins: s.histogram(bins) for bins in (5, 1000)}
        few, many = race(jobs).values()
        row(method, 1000 * few, 1000 * many, f"{many / few:.2f}x")


def main():
    if numba := peer("numba"):
        on_trials(numba)
    on_histograms()
