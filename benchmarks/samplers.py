"""Every method of `Generator`, and every named engine, against NumPy's."""

import functools

import numpy as np

import cmc
from benchmarks.timing import race, row, table

N = 65_536
SIXTHS = [1 / 6] * 6

# The method and its arguments, before `size`.
CALLS = [
    ("random",),
    ("uniform", 1.0, 2.0),
    ("integers", 0, 1000),
    ("standard_normal",),
    ("normal", 1.0, 2.0),
    ("standard_exponential",),
    ("lognormal", 0.0, 1.0),
    ("gamma", 2.5, 2.0),
    ("gamma", 0.5, 2.0),
    ("chisquare", 2.0),
    ("beta", 2.0, 3.0),
    ("standard_t", 5.0),
    ("weibull", 1.5),
    ("laplace", 0.0, 1.0),
    ("logistic", 0.0, 1.0),
    ("gumbel", 0.0, 1.0),
    ("triangular", 0.0, 1.0, 3.0),
    ("pareto", 3.0),
    ("power", 2.5),
    ("rayleigh", 1.0),
    ("standard_cauchy",),
    ("wald", 1.0, 2.0),
    ("f", 5.0, 10.0),
    ("vonmises", 0.0, 2.0),
    ("noncentral_chisquare", 3.0, 2.0),
    ("noncentral_chisquare", 0.5, 2.0),
    ("noncentral_f", 3.0, 10.0, 2.0),
    ("geometric", 0.3),
    ("poisson", 4.0),
    ("poisson", 100.0),
    ("poisson", 1000.0),
    ("binomial", 100, 0.3),
    ("binomial", 1000, 0.3),
    ("negative_binomial", 5.0, 0.5),
    ("negative_binomial", 10.0, 0.1),
    ("zipf", 2.0),
    ("logseries", 0.6),
    ("hypergeometric", 50, 30, 10),
    ("hypergeometric", 5000, 3000, 1000),
    ("choice", 1000),
    ("dirichlet", [2.0, 3.0, 0.5]),
    ("dirichlet", [1.0] * 5),
    ("multinomial", 20, SIXTHS),
    ("multinomial", 1000, SIXTHS),
    ("multivariate_hypergeometric", [16, 8, 4], 6),
    ("multivariate_normal", [0.0, 1.0], [[2.0, 1.0], [1.0, 2.0]]),
]

MEANS = np.random.default_rng(1).uniform(0, 128, N)
TRIALS = np.random.default_rng(2).integers(1, 400, N)
MATRIX = np.arange(float(N)).reshape(256, 256)
OTHERS = {
    "`bytes`": lambda rng: rng.bytes(N),
    "`permuted`, 256 by 256": lambda rng: rng.permuted(MATRIX, axis=1),
    "`poisson`, means from 0 to 128": lambda rng: rng.poisson(MEANS),
    "`poisson`, means from 0 to 10": lambda rng, means=MEANS / 12.8: rng.poisson(means),
    "`binomial`, n from 1 to 400, p = 0.3": lambda rng: rng.binomial(TRIALS, 0.3),
    "`hypergeometric`, samples of 1 to 400": lambda rng: rng.hypergeometric(500, 900, TRIALS),
    "one `multinomial` of 1,000 cells": lambda rng, p=[0.001] * 1000: rng.multinomial(1000, p),
    "`integers(0, 256)`, uint8": lambda rng: rng.integers(0, 256, N, np.uint8),
    "`integers(0, 2)`, bool": lambda rng: rng.integers(0, 2, N, bool),
}

ENGINES = {
    "`Xoshiro256PlusPlus`": cmc.Xoshiro256PlusPlus,
    "`Xoshiro256StarStar`": cmc.Xoshiro256StarStar,
    "`LCG.mmix`": cmc.LCG.mmix,
    "`LCG.drand48`": cmc.LCG.drand48,
    "`LCG.minstd`": cmc.LCG.minstd,
}


def ratio(job, ours, seconds=0.3):
    """Return NumPy's time for a job on a generator, over ours."""
    jobs = {"cmc": job(ours), "NumPy": job(np.random.default_rng(1))}
    mine, other = race(jobs, seconds).values()
    return f"{other / mine:.2f}x"


def calling(method, *args, size):
    return lambda rng: functools.partial(getattr(rng, method), *args, size)


def label(method, *args):
    shown = ("[1/6] * 6" if a is SIXTHS else f"{a:g}" if np.isscalar(a) else str(a) for a in args)
    return f"`{method}({', '.join(shown)})`"


def main():
    ours = cmc.default_rng(1)
    table("Ratio to NumPy, by size", "Call", "One", "10", "65,536")
    for call in CALLS:
        row(label(*call), *(ratio(calling(*call, size=size), ours) for size in (None, 10, N)))
    table("Ratio to NumPy, 65,536 values", "Job", "Ratio")
    for name, job in OTHERS.items():
        row(name, ratio(lambda rng, job=job: functools.partial(job, rng), ours))
    calls = [("random",), ("standard_normal",), ("integers", 0, 1000)]
    table("Named engines, ratio to NumPy's default", "Engine", *(label(*call) for call in calls))
    for name, engine in ENGINES.items():
        row(name, *(ratio(calling(*call, size=N), cmc.Generator(engine(1))) for call in calls))
