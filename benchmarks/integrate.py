"""`integrate` against the loops that people write by hand."""

import random
import subprocess
import sys

import numpy as np

import cmc
from benchmarks.timing import duel, duel_table, peer, row, table

SQUARE, CUBE = [(0, 1)] * 2, [(0, 1)] * 4

MEMORY = """
import numpy as np, cmc
peak = lambda: int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024
before = peak()
cmc.integrate(lambda x: np.exp(-np.sum(x * x, axis=0)), [(0, 1)] * 4, {n}, rng=1, {options})
print(peak() - before)
"""


def gaussian(x):
    return np.exp(-np.sum((x - 0.5) ** 2, axis=0))


def path(z):
    price = 100.0
    for step in z:
        price = price * np.exp(0.01 * step)
    return np.maximum(price - 100, 0)


def by_hand(values):
    return values.mean(), values.std(ddof=1) / np.sqrt(len(values))


def hit(x):
    return 4.0 if x[0] * x[0] + x[1] * x[1] <= 1.0 else 0.0


def hit_xy(x, y):
    return 4.0 if x * x + y * y <= 1.0 else 0.0


def generator_loop(rng, n):
    hits = 0
    for _ in range(n):
        x, y = rng.random(), rng.random()
        hits += x * x + y * y <= 1.0
    return 4 * hits / n


def random_loop(n, draw=random.random):
    total = 0.0
    for _ in range(n):
        total += hit((draw(), draw()))
    return total / n


def random_loop_xy(n, draw=random.random):
    total = 0.0
    for _ in range(n):
        total += hit_xy(draw(), draw())
    return total / n


def megabytes_above_import(n: int, options: str = "") -> float:
    """Return the peak memory of one integral in a fresh process (on Linux)."""
    code = MEMORY.format(n=n, options=options)
    return float(subprocess.check_output([sys.executable, "-c", code]))


def main() -> None:
    numba, rng = peer("numba"), np.random.default_rng(1)
    duel_table("Plain Monte Carlo, ns per point")
    n = 4_000_000
    duel(
        "4-D Gaussian in NumPy",
        lambda: cmc.integrate(gaussian, CUBE, n, rng=1),
        "`f(rng.random((4, n))).mean()`",
        lambda: gaussian(rng.random((4, n))).mean(),
        n,
    )
    n = 1000
    duel(
        "the same, n = 1,000, `vectorized=True`",
        lambda: cmc.integrate(gaussian, CUBE, n, rng=1, vectorized=True),
        "the mean and its error, from a seed",
        lambda: by_hand(gaussian(np.random.default_rng(1).random((4, n)))),
        n,
    )
    n, steps = 100_000, cmc.Normal(np.zeros(400), 1)
    duel(
        "a NumPy loop over 400 steps",
        lambda: cmc.expectation(path, steps, n, rng=1),
        "one call",
        lambda: by_hand(path(rng.standard_normal((400, n)))),
        n,
    )
    if numba:
        compiled, n = numba.njit(generator_loop), 20_000_000
        duel(
            "pi, `jit=True`",
            lambda: cmc.integrate(hit, SQUARE, n, rng=1, jit=True),
            "Numba loop",
            lambda: compiled(rng, n),
            n,
        )
    n = 500_000
    for label, f, loop in ("f(x)", hit, random_loop), ("f(x, y)", hit_xy, random_loop_xy):
        duel(
            f"pi, pure Python `{label}`",
            lambda f=f: cmc.integrate(f, SQUARE, n, rng=1),
            "`random.random()` loop",
            lambda loop=loop: loop(n),
            n,
            2,
        )
    if sys.platform == "linux":
        table("Peak memory above the import", "Points", "MB")
        row("a billion", megabytes_above_import(10**9))
