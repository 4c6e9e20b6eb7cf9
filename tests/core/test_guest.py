"""cmc leaves the process as it found it, and what other threads do changes no result."""

import contextlib
import contextvars
import logging
import math
import random
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import process
from test_races import at_once

import cmc


def bump(x, y):
    return np.exp(-300 * ((x - 0.4) ** 2 + (y - 0.6) ** 2))


def normal(x):
    return -0.5 * (x[0] ** 2 + x[1] ** 2)


def die():
    return random.randint(1, 6)


def walk(rng):
    return rng.random()


def evidence():
    return cmc.metropolis(normal, [0.0, 0.0], 1000, rng=1).log_evidence()


ENTRY_POINTS = {
    "auto": lambda: cmc.integrate(bump, [(0, 1)] * 2, 20_000, method="auto", rng=1),
    "vegas": lambda: cmc.integrate(bump, [(0, 1)] * 2, 20_000, method="vegas", rng=1),
    "threads": lambda: cmc.integrate(bump, [(0, 1)] * 2, threads=2, rng=1),
    "log": lambda: cmc.integrate(normal, [(-90, 90)] * 2, log=True, method="auto", rng=1),
    "probability": lambda: cmc.probability(lambda x: 6 - x, cmc.Normal(), 10_000, rng=1),
    "quantile": lambda: cmc.expectation(np.sin, cmc.Normal(), keep=True, rng=1).samples.quantile(
        0.3
    ),
    "evidence": evidence,
    "simulate": lambda: cmc.simulate(walk, 2000, rng=1),
}
COMPILED = {
    "integrate": lambda: cmc.integrate(bump, [(0, 1)] * 2, jit=True, rng=1),
    "die": lambda: cmc.simulate(die, jit=True, rng=1),
    "walk": lambda: cmc.simulate(walk, jit=True, rng=1),
}


def settings():
    return (
        list(warnings.filters),
        warnings.showwarning,
        np.geterr(),
        np.geterrcall(),
        dict(contextvars.copy_context()),
        sys.getprofile(),
        sys.gettrace(),
        list(logging.root.handlers),
        logging.raiseExceptions,
    )


@contextlib.contextmanager
def another_thread_drawing():
    stop = threading.Event()

    def draw():
        while not stop.wait(1e-5):
            random.random(), np.random.random(), cmc.random.random()

    interval, thread = sys.getswitchinterval(), threading.Thread(target=draw)
    sys.setswitchinterval(1e-4)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
        sys.setswitchinterval(interval)


def could_draw(x, noise=0.0):
    return -0.5 * x * x + (random.gauss(0, noise) if noise else 0)


@pytest.mark.parametrize(
    "run",
    [
        lambda: cmc.integrate(bump, [(0, 1)] * 2, rng=1).value,
        lambda: cmc.integrate(lambda x: math.sin(x), (0, 1), 20_000, rng=1).value,
        lambda: cmc.integrate(could_draw, (0, 1), 10**6, rng=1).value,
        lambda: cmc.metropolis(normal, [0.0, 0.0], 1000, rng=1).draws.sum(),
        lambda: cmc.metropolis(could_draw, 0.0, 1000, rng=1).draws.sum(),
    ],
)
def test_another_threads_draws_change_nothing(run):
    alone = run()
    with another_thread_drawing():
        assert [run() for _ in range(3)] == [alone] * 3


@pytest.mark.parametrize("threshold", [0, 0.9995])
def test_a_functions_own_draws_show_beside_another_threads(threshold):
    def f(x):
        return x + random.random() if x > threshold else x

    with another_thread_drawing(), pytest.warns(cmc.MonteCarloWarning, match="does not govern"):
        cmc.integrate(f, (0, 1), 20_000, rng=1)


@pytest.mark.parametrize("name", ENTRY_POINTS)
def test_a_strict_error_state_changes_no_result(name):
    expected = ENTRY_POINTS[name]().value
    with np.errstate(all="raise"):
        before = settings()
        assert ENTRY_POINTS[name]().value == expected
        assert settings() == before


def test_the_error_state_governs_the_users_function():
    with np.errstate(under="raise"), pytest.raises(FloatingPointError, match="underflow"):
        cmc.integrate(lambda x: np.exp(-1e4 * x), (0, 1), rng=1, threads=2)


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
@pytest.mark.parametrize("calls", [1, 3, 30])
def test_nothing_is_left_changed_after_an_exception(error, calls):
    def f(x):
        nonlocal calls
        if (calls := calls - 1) <= 0:
            raise error
        return -x * x

    before = settings()
    with pytest.raises(error):
        cmc.metropolis(f, 0.0, 1000, rng=1)
    assert settings() == before


@pytest.mark.long
def test_threads_that_mix_every_entry_point():
    jobs = [*ENTRY_POINTS.values(), *COMPILED.values()] * 2
    for module in "numba", "scipy.linalg":  # which add filters of their own when imported
        pytest.importorskip(module)
    before = settings()
    together = [estimate.value for estimate in at_once(*jobs)]
    assert settings() == before
    assert together == [job().value for job in jobs]


def test_workers_that_start_within_compare_still_warn():
    with ThreadPoolExecutor(1) as pool:
        cmc.compare(bump, [(0, 1)] * 2, ["plain", "sobol"], n=2000, rng=1, executor=pool)
        assert (
            not dict(pool.submit(contextvars.copy_context).result()).keys() - settings()[4].keys()
        )
        with pytest.raises(cmc.MonteCarloWarning, match="zero at every point"):  # by the filter
            pool.submit(cmc.integrate, np.zeros_like, (0, 1), 100).result()


def test_a_thread_that_outlives_the_main_thread():
    code = """
        import threading
        def late():
            threading.main_thread().join()
            import cmc
            print(round(cmc.integrate(lambda x: 2 * x, (0, 1), 10**6, rng=1, threads=2).value, 2))
            print(cmc.metropolis(lambda x: -x * x if x else 0.0, 0.0, 2000, threads=2).converged)
        threading.Thread(target=late).start()
    """
    assert process.run(code).split() == ["1.0", "True"]
