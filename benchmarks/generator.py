"""`Generator` against NumPy's, and against Intel MKL at its best engine and method."""

import compileall
import functools
import os
import statistics
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import ModuleType

import numpy as np

import cmc
from benchmarks.timing import Job, duel, duel_table, peer, race, row, table

N = 65_536
MKL_ENGINES = [
    "MT19937",
    "SFMT19937",
    "MT2203",
    "R250",
    "MCG31",
    "MCG59",
    "MRG32K3A",
    "WH",
    "PHILOX4X32X10",
    "ARS5",
]
NORMAL_METHODS = [{"method": name} for name in ("ICDF", "BoxMuller", "BoxMuller2")]
POISSON_METHODS = [{"method": name} for name in ("POISNORM", "PTPE")]

# Label: our method and its arguments, then MKL's name for it and its choices of keywords.
JOBS = {
    "uniform": ("random", (), "random_sample", [{}]),
    "normal": ("standard_normal", (), "standard_normal", NORMAL_METHODS),
    "exponential": ("standard_exponential", (), "standard_exponential", [{}]),
    "integers(0, 1000)": ("integers", (0, 1000), "randint", [{"dtype": "i4"}, {"dtype": "i8"}]),
    "lognormal": ("lognormal", (0, 1), "lognormal", NORMAL_METHODS[:2]),
    "gamma(2.5)": ("standard_gamma", (2.5,), "standard_gamma", [{}]),
    "beta(2, 3)": ("beta", (2, 3), "beta", [{}]),
    "poisson(4)": ("poisson", (4,), "poisson", POISSON_METHODS),
    "poisson(100)": ("poisson", (100,), "poisson", POISSON_METHODS),
    "binomial(100, 0.3)": ("binomial", (100, 0.3), "binomial", [{}]),
    "permutation": ("permutation", (), "permutation", [{}]),
}


AVX2 = """
import cmc, numpy as np
from benchmarks.timing import duel
ours, theirs = (lambda r=m.default_rng(1): r.standard_normal(65536) for m in (cmc, np.random))
duel(f"normal, `CMC_ISA={cmc.active_isa()}`", ours, "NumPy", theirs, 65536)
"""
IMPORT = "import time, numpy.random; t = time.time(); import cmc; print(time.time() - t)"


def python(code: str, **variables: str) -> str:
    return subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | variables, text=True
    )


def call(rng: object, method: str, args: tuple[float, ...], size: int | None, /, **options) -> Job:
    return functools.partial(getattr(rng, method), *args, size, **options)


def best_of_mkl(mkl: ModuleType, label: str) -> tuple[str, Job]:
    _, args, method, choices = JOBS[label]
    make = getattr(mkl, "MKLRandomState", None) or mkl.RandomState
    candidates = {
        " ".join([engine, *options.values()]): call(
            make(1, brng=engine), method, args, N, **options
        )
        for engine in MKL_ENGINES
        for options in choices
    }
    times = race(candidates, 0.5)
    best = min(times, key=times.get)
    return best, candidates[best]


def bulk(ours: cmc.Generator, theirs: np.random.Generator) -> None:
    mkl = peer("mkl_random")
    columns = "Job", "cmc", "NumPy", "Ratio", "MKL", "Ratio", "MKL's best"
    table("65,536 values, ns per value", *columns)
    for label, (method, args, _, _) in JOBS.items():
        jobs = {"cmc": call(ours, method, args, N), "NumPy": call(theirs, method, args, N)}
        if mkl:
            best, jobs["MKL"] = best_of_mkl(mkl, label)
        mine, *others = (time / N * 1e9 for time in race(jobs, 2).values())
        cells = [cell for other in others for cell in (other, f"{other / mine:.2f}x")]
        row(label, mine, *cells, *([best] if mkl else ["-"] * 3))


def other_sizes(ours: cmc.Generator, theirs: np.random.Generator) -> None:
    table("Other sizes, ratio to NumPy", "Job", "scalar", "10", "1,000", "10 million")
    for label, (method, args, _, _) in JOBS.items():
        ratios = []
        for size in None, 10, 1000, 10**7:
            if size is None and method == "permutation":
                ratios.append("-")
                continue
            jobs = {"a": call(ours, method, args, size), "b": call(theirs, method, args, size)}
            mine, other = race(jobs, 0.3, 3).values()
            ratios.append(f"{other / mine:.2f}x")
        row(label, *ratios)


def special_cases(ours: cmc.Generator) -> None:
    duel_table("Special cases, ns per value")
    duel(
        "making a generator",
        lambda: cmc.default_rng(1),
        "NumPy",
        lambda: np.random.default_rng(1),
        1,
    )
    for name in "random", "standard_normal":
        single, double = (
            call(ours, name, (), N, dtype=dtype) for dtype in (np.float32, np.float64)
        )
        duel(f"`{name}`, float32", single, "float64", double, N)
    duel("uniform", call(ours, "random", (), N), "`ndarray.fill`", lambda: np.empty(N).fill(0.5), N)
    print(python(AVX2, CMC_ISA="avx2"), end="")
    out, threaded = np.zeros(10**7), cmc.default_rng(1, threads=2)
    halves = np.split(out, 2)

    def alone() -> None:
        ours.standard_normal(out=out)

    with ThreadPoolExecutor(2) as pool:
        for label, job in {
            "10 million normals, threads=2": lambda: threaded.standard_normal(out=out),
            "10 million normals, two Python threads": lambda: list(
                pool.map(lambda half: ours.standard_normal(out=half), halves)
            ),
        }.items():
            duel(label, job, "one thread", alone, out.size, 2)


def main() -> None:
    ours, theirs = cmc.default_rng(1), np.random.default_rng(1)
    bulk(ours, theirs)
    other_sizes(ours, theirs)
    special_cases(ours)
    compileall.compile_dir(Path(cmc.__file__).parent, quiet=1)  # as pip does on installing
    table("Import", "Job", "ms")
    row(
        "`import cmc`, after `numpy.random`",
        1000 * statistics.median(float(python(IMPORT)) for _ in range(9)),
    )
