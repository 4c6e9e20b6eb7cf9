"""Odd inputs get a right answer or an exception: never a crash, a hang or a leak."""

import ctypes
import gc
import os
import pickle
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from support.engines import OWN

import cmc

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::cmc.MonteCarloWarning")

REFUSALS = ValueError, TypeError, cmc.SamplingError
EXTREMES = [
    0,
    -0.0,
    5e-324,
    1e-310,
    1e-17,
    0.5,
    1 - 2**-53,
    1,
    128,
    2**53,
    9.2e18,
    2**63,
    1e300,
    1.79e308,
]
NUMBERS = (
    st.sampled_from(EXTREMES) | st.floats(0, 1) | st.floats(0, 300) | st.floats() | st.integers()
)
SHAPES = arrays.array_shapes(min_dims=0, max_dims=3, min_side=0, max_side=3)
DTYPES = st.sampled_from(["f8", ">f8", "f4", "f2", "i8", "u1", "?", "O"])
LAYOUTS = st.sampled_from([np.asarray, np.asfortranarray, np.flip, np.transpose, np.ndarray.tolist])


@st.composite
def odd_arrays(draw, shapes=SHAPES):
    values = draw(
        arrays.arrays(float, shapes, elements=st.sampled_from(EXTREMES) | st.floats(0, 9))
    )
    return draw(LAYOUTS)(values.astype(draw(DTYPES)))


PARAMETERS = NUMBERS | odd_arrays()
SIZES = st.none() | SHAPES | st.sampled_from([17, 2049, (700, 3), -1, 2**63])
ENGINES = st.sampled_from(
    [cmc.ParallelXoshiro, cmc.LCG.randu, lambda seed: cmc.LCG(seed, a=1, m=2)]
)

# The number of parameters, and what must hold for a draw x.
METHODS = {
    "random": (0, lambda x: (x >= 0) & (x < 1)),
    "standard_normal": (0, np.isfinite),
    "standard_exponential": (0, lambda x: np.isfinite(x) & (x >= 0)),
    "uniform": (2, lambda x, a, b: (a <= x) & ((x < b) | (a == b))),
    "integers": (2, lambda x, a, b: (np.trunc(a) <= x) & (x <= b)),
    "normal": (2, lambda x, mean, sd: (x == mean) | (sd > 0) & ~np.isnan(x)),
    "lognormal": (2, lambda x, *_: x >= 0),
    "exponential": (1, lambda x, _: x >= 0),
    "standard_gamma": (1, lambda x, _: x >= 0),
    "gamma": (2, lambda x, *_: x >= 0),
    "chisquare": (1, lambda x, _: x >= 0),
    "beta": (2, lambda x, *_: (x >= 0) & (x <= 1)),
    "standard_t": (1, lambda x, _: ~np.isnan(x)),
    "geometric": (1, lambda x, _: x >= 1),
    "poisson": (1, lambda x, lam: abs(x - lam) < 40 + 12 * np.sqrt(lam)),
    "binomial": (2, lambda x, n, p: (x >= 0) & (x <= np.trunc(n))),
}


@pytest.mark.parametrize("name", METHODS)
@given(first=PARAMETERS, second=PARAMETERS, size=SIZES, engine=ENGINES)
def test_generator_methods(name, first, second, size, engine):
    count, holds = METHODS[name]
    rng, params = cmc.Generator(engine(1)), (first, second)[:count]
    try:
        x = getattr(rng, name)(*params, size)
    except REFUSALS:
        assert rng.bit_generator.state == engine(1).state
    else:
        assert np.size(x) == 0 or np.all(
            holds(np.asarray(x), *(np.array(p, float) for p in params))
        )


@given(
    items=odd_arrays(),
    size=st.none() | SHAPES,
    replace=st.booleans(),
    axis=st.integers(-1, 1),
    engine=ENGINES,
)
def test_sequence_methods(items, size, replace, axis, engine):
    rng, pool = cmc.Generator(engine(1)), np.asarray(items, float)
    assert len(set(rng.choice(1000, 5, replace=False))) == 5
    try:
        mixed, chosen = rng.permutation(pool, axis), rng.choice(pool, size, replace, axis=axis)
    except REFUSALS:
        assert pool.ndim <= max(axis, 0) or not pool.shape[axis] or not replace
    else:
        assert np.array_equal(np.sort(mixed, axis), np.sort(pool, axis))
        assert np.isin(chosen, pool).all()


VECTORS = odd_arrays(st.sampled_from([(2,), (3,)]))
MATRICES = odd_arrays(st.sampled_from([(2, 2), (3, 3), (2, 3)]))
NEGATABLE = st.builds(lambda x, sign: sign * x, NUMBERS, st.sampled_from([1, -1]))
LAWS = {
    "Uniform": (cmc.Uniform, PARAMETERS, PARAMETERS),
    "Normal": (cmc.Normal, PARAMETERS, PARAMETERS),
    "Exponential": (lambda rate: cmc.Exponential(rate=rate), PARAMETERS),
    "TruncatedNormal": (cmc.TruncatedNormal, NEGATABLE, NUMBERS, NEGATABLE, NUMBERS),
    "MultivariateNormal": (cmc.MultivariateNormal, VECTORS, MATRICES | VECTORS.map(np.diag)),
    "MultivariateNormal factor": (
        lambda m, f: cmc.MultivariateNormal(m, cholesky=f),
        VECTORS,
        MATRICES,
    ),
    "Categorical": (
        cmc.Categorical,
        odd_arrays(),
        st.none() | VECTORS,
        st.sampled_from(["alias", "cdf"]),
    ),
    "Categorical logits": (lambda logits: cmc.Categorical(logits=logits), odd_arrays()),
    "Histogram": (cmc.Histogram, odd_arrays(st.just((2,))), VECTORS.map(np.sort)),
    "Mixture": (lambda w: cmc.Mixture([cmc.Normal(), cmc.Uniform()], w), VECTORS),
    "Independent": (lambda a: cmc.Independent([cmc.Normal(a, 1), cmc.Uniform()]), PARAMETERS),
    "InverseTransform": (lambda k: cmc.InverseTransform(lambda u: k * u), NUMBERS),
    "NumericalInverse": (
        lambda a, b: cmc.NumericalInverse(lambda x: 1 / (1 + x * x), domain=(a, b)),
        NEGATABLE,
        NUMBERS,
    ),
    "Rejection": (
        lambda b, top: cmc.Rejection.box(np.ones_like, (0, b), top, max_trials=999),
        NUMBERS,
        NUMBERS,
    ),
}


@pytest.mark.parametrize("name", LAWS)
@given(data=st.data(), size=st.none() | SHAPES, engine=ENGINES)
@pytest.mark.long
def test_distributions(name, data, size, engine):
    make, *strategies = LAWS[name]
    arguments = [data.draw(strategy) for strategy in strategies]
    try:
        law = make(*arguments)
        x = law.sample(size, engine(1))
    except REFUSALS:
        return
    low, high = law._support()
    points = np.reshape(x, (-1, law.dim)).astype(float)
    assert np.shape(x) == (size or ()) + law._event
    assert ((low <= points) & (points <= high)).all()


@pytest.mark.parametrize("engine", OWN)
def test_eight_threads_hammer_one_generator(engine):
    rng, interval = cmc.Generator(engine(1)), sys.getswitchinterval()

    def hammer(_):
        drawn, children = [], []
        for size in [1, 30, 5000] * 15:
            drawn.append(rng.standard_gamma(2.5, size))
            children.append(rng.spawn(1)[0].bit_generator.seed_seq.spawn_key)
            engine(2).state = rng.bit_generator.state
            assert pickle.loads(pickle.dumps(rng)).random() < 1
        return np.concatenate(drawn), children

    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(8) as pool:
            drawn, children = zip(*pool.map(hammer, range(8)), strict=True)
    finally:
        sys.setswitchinterval(interval)
    x = np.sort(np.concatenate(drawn))
    assert np.array_equal(x, np.sort(cmc.Generator(engine(1)).standard_gamma(2.5, len(x))))
    assert len({key for keys in children for key in keys}) == 8 * 45


def test_setting_the_state_while_others_draw():
    rng = cmc.default_rng(1)
    states = [cmc.ParallelXoshiro(seed).state for seed in (1, 2)]
    possible = np.concatenate([cmc.default_rng(seed).random(100_000) for seed in (1, 2)])

    def reset_and_draw(i):
        rng.bit_generator.state = states[i % 2]
        return rng.random(5000 if i % 3 else 7)

    with ThreadPoolExecutor(8) as pool:
        assert np.isin(np.concatenate(list(pool.map(reset_and_draw, range(300)))), possible).all()


def refused(call, *args):
    try:
        call(*args)
    except ValueError:
        return
    raise AssertionError


@pytest.mark.long
def test_a_million_calls_leak_nothing():
    rng, serial, classic = cmc.default_rng(1), cmc.Generator(cmc.LCG(1)), cmc.random.Random(1)
    table, means, items = cmc.Categorical([1, 2]), np.ones(3), list(range(99))
    cheap = [
        rng.random,
        lambda: rng.normal(1.0, 2, 3),
        lambda: rng.integers(9),
        lambda: serial.gamma(0.5),
        lambda: classic.sample(items, 3),
        lambda: classic.choices(items, items),
        lambda: classic.gauss(),
        lambda: classic.randrange(2**40),
        lambda: refused(rng.beta, 1, -1),
        lambda: rng.poisson(means),
    ]
    dear = [
        lambda: cmc.default_rng(1).spawn(1),
        lambda: rng.random(5000),
        lambda: table.sample(3, rng),
        lambda: cmc.random.Random(1, engine=cmc.LCG),
        lambda: cmc.integrate(
            lambda x: x[0] if x[1] else 0, [(0, 1)] * 2, 200, method=cmc.Stratified()
        ),
    ]

    def blocks_after(rounds):
        for call, times in [(c, rounds) for c in cheap] + [(c, rounds // 500) for c in dear]:
            for _ in range(times):
                call()
        gc.collect()
        return sys.getallocatedblocks(), tracemalloc.get_traced_memory()[0]

    references = sys.getrefcount(means), sys.getrefcount(items[50])
    before = blocks_after(10_000)[0]
    assert blocks_after(100_000)[0] - before < 150
    # Array data does not count as a block, but is traced.
    tracemalloc.start()
    first, second = blocks_after(2000)[1], blocks_after(5000)[1]
    tracemalloc.stop()
    assert second - first < 20_000
    assert sys.getrefcount(means) == references[0]
    assert abs(sys.getrefcount(items[50]) - references[1]) < 1000


@pytest.mark.parametrize("reported", [None, 2**30])
def test_the_memory_is_guarded_without_sysconf(monkeypatch, reported):
    def report(pointer):
        assert pointer._obj.length == 64
        pointer._obj.physical = reported
        return 1

    monkeypatch.delattr(os, "sysconf", raising=False)
    monkeypatch.setattr("cmc._core.memory.LIMITS", ())
    if reported:
        windll = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=report))
        monkeypatch.setattr(ctypes, "windll", windll, raising=False)
    with pytest.raises(MemoryError, match="room for 0.859 GB" if reported else "room for"):
        cmc.metropolis(lambda x: -x * x, 0.0, 10**12)
