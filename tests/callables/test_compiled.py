"""Compiled code gives what Python gives, and C functions are called as SciPy calls them."""

import ctypes
import enum
import math
import sys
from types import ModuleType, SimpleNamespace

import numba
import numpy as np
import pytest
from scipy import LowLevelCallable, integrate
from support.fit import assert_near, constant
from support.process import run

import cmc


def jitted(f, **options):
    return cmc.integrate(f, (0, 1), 20_000, rng=1, jit=True, **options)


def series(x):
    total = 0.0
    for k in range(5):
        total += 2**-k * x**k
    return total


def factorial(x):
    product = 1
    for k in range(1, 26 if x > 0.99 else 5):
        product *= k
    return math.log(abs(product))


@pytest.mark.parametrize("f", [series, factorial])
@pytest.mark.long
def test_code_that_compiles_to_something_else_runs_in_python(f):
    with pytest.warns(
        cmc.MonteCarloWarning, match=r"at x = 0\.\d+ it gives .* compiled, and .* in"
    ):
        found = jitted(f)
    assert found.value == cmc.integrate(f, (0, 1), 20_000, rng=1, vectorized=False).value


def test_the_value_of_the_series():
    with pytest.warns(cmc.MonteCarloWarning):
        assert_near(jitted(series), 1.377083)


@pytest.mark.long
def test_a_difference_beyond_the_probe():
    def f(x):
        return -x * x / 2 - (5 * 2 ** -int(1 + 0 * x) if abs(x) > 0.5 else 0)

    def go(**options):
        return cmc.metropolis(f, 0.0, 3000, rng=1, **options).draws

    for threads in 1, 2:
        with pytest.warns(cmc.MonteCarloWarning, match="compiled"):
            assert np.array_equal(go(jit=True, threads=threads), go(vectorized=False))


@constant
def test_a_users_own_compiled_function_is_kept_with_a_warning():
    with pytest.warns(cmc.MonteCarloWarning, match="The compiled values were used"):
        assert cmc.integrate(numba.njit(series), (0, 1), rng=1).value == 1


def test_rounding_in_a_chaotic_map_is_no_difference():
    def f(x):
        for _ in range(200):
            x = 1.5 * math.sqrt(3) * (x - x**3) * 0.999
        return x

    assert jitted(f).warnings == []


def module(name, source="", **members):
    made = ModuleType(name)
    vars(made).update(members)
    exec(source, vars(made))
    return made


class Mode(enum.Enum):
    ONE, TWO = 1, 2


@pytest.mark.parametrize(
    ("first", "second", "use"),
    [
        (1.0, 2.0, "cfg.sub.a"),
        (np.int64(1), np.int64(2), "cfg.sub.a"),
        (np.float32(1), np.float32(2), "cfg.sub.a"),
        ("a", "ab", "len(cfg.sub.a)"),
        ((0, (1,)), (0, (2,)), "cfg.sub.a[1][0]"),
        (np.ones(1), np.full(1, 2.0), "cfg.sub.a[0]"),
        (Mode.ONE, Mode.TWO, "cfg.sub.a.value"),
        (lambda: 1, lambda: 2, "cfg.sub.a()"),
        (1, 2, "cfg.sub.read()"),
    ],
)
@pytest.mark.long
@constant
def test_a_change_to_anything_frozen_is_seen(first, second, use):
    sub = module("sub", "def read(): return a", a=first)
    f = module("user", f"def f(x): return 0 * x + {use}", cfg=module("cfg", sub=sub)).f
    assert jitted(f).value == 1
    sub.a = second
    assert jitted(f).value == 2


def test_unchanged_code_is_not_compiled_again():
    from cmc._callables.numba.jit import at_point

    f = module("user", "def f(x): return cfg.g(x)", cfg=module("cfg", "def g(x): return x")).f
    jitted(f)
    misses = at_point.cache_info().misses
    jitted(f)
    assert at_point.cache_info().misses == misses


@pytest.mark.long
def test_a_result_whose_length_changes():
    with pytest.raises(ValueError, match="one shape"):
        jitted(lambda x: np.ones(1 if 0.7 < x < 0.701 else 2))


@pytest.mark.long
def test_with_numba_disabled():
    code = """
        import math, cmc
        print(round(cmc.integrate(lambda x: math.floor(2 * x), (0, 1), jit=True).value, 1))
        print(cmc.metropolis(lambda x: -x * x, 0.0, 3000, jit=True, rng=1).converged)
    """
    assert run(code, NUMBA_DISABLE_JIT="1") == "0.5\nTrue\n"


@pytest.mark.long
def test_cmc_random_compiles_as_random_does():
    code = """
        import numba
        {}
        @numba.njit
        def f():
            random.seed(5)
            return random.random(), random.gauss(0, 1), random.randint(1, 6), random.randrange(9)
        print(f())
    """
    assert run(code.format("from cmc import random")) == run(code.format("import random"))


@constant
def test_a_function_that_uses_the_c_api_has_the_gil():
    holds_gil = ctypes.cast(ctypes.pythonapi.PyGILState_Check, ctypes.c_void_p).value
    check = ctypes.CFUNCTYPE(ctypes.c_int)(holds_gil)
    compiled = numba.cfunc("float64(float64)")(lambda x: 1 + check() - 0 * x)
    for kind, expected in (ctypes.PYFUNCTYPE, 2), (ctypes.CFUNCTYPE, 1):
        f = kind(ctypes.c_double, ctypes.c_double)(compiled.address)
        for given in f, LowLevelCallable(f):
            assert cmc.integrate(given, (-1, 0), rng=1, threads=2).value == expected


def test_an_exception_set_through_the_c_api_arrives():
    no_memory = ctypes.CFUNCTYPE(ctypes.c_void_p)(("PyErr_NoMemory", ctypes.pythonapi))

    @numba.cfunc("float64(float64)")
    def compiled(x):
        if x > 2:
            no_memory()
        return -x * x / 2

    f = ctypes.PYFUNCTYPE(ctypes.c_double, ctypes.c_double)(compiled.address)
    with pytest.raises(MemoryError):
        cmc.integrate(f, (0, 3))
    with pytest.raises(MemoryError):
        cmc.metropolis(f, 0.0, 1000, rng=1)


@pytest.mark.parametrize("count", [ctypes.c_int, ctypes.c_long])
@constant
def test_counts_of_either_width(count):
    kind = ctypes.CFUNCTYPE(ctypes.c_double, count, ctypes.POINTER(ctypes.c_double))
    f = kind(lambda n, x: n * x[n - 1])
    for given in f, LowLevelCallable(f):
        assert cmc.integrate(given, (0, 1), 100, args=(4,)).value == 8


@pytest.mark.skipif(sys.platform == "win32", reason="passes arguments by position")
@constant
def test_the_old_way_to_declare_an_array():
    compiled = numba.cfunc("float64(intc, CPointer(float64))")(lambda n, x: x[1])
    f = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, ctypes.c_double)(compiled.address)
    assert cmc.integrate(f, (0, 1), args=(4,)).value == integrate.quad(f, 0, 1, (4,))[0]


RATES, FEES = [1.0, 2.0, 3.0], {"low": 0.5, "high": 2.0}
MODEL = SimpleNamespace(scale=3.0)


def with_an_import(x, *, power=2):
    import math

    return math.sin(x) ** power


@pytest.mark.parametrize(
    "f",
    [
        lambda x: sum(x**rate for rate in RATES),
        lambda x: any(x * rate > 2 for rate in RATES),
        lambda x: MODEL.scale * FEES["high" if x > 0.5 else "low"],
        with_an_import,
    ],
)
def test_a_function_may_use_the_idioms_of_a_trial(f):
    compiled, written = (cmc.integrate(f, (0, 1), 2000, rng=1, jit=jit) for jit in (True, False))
    assert compiled.value == pytest.approx(written.value, rel=1e-12)


def test_an_error_of_numbas_is_cut_to_the_line_at_fault():
    def helper(x):
        return len(repr(object())) * x

    with pytest.raises(TypeError, match=r"line \d+ of test_compiled.py \(return len") as error:
        cmc.integrate(lambda x: helper(x), (0, 1), jit=True)
    assert len(str(error.value)) < 400
