"""Any mix of calls gives the standard library's values and exceptions."""

import collections
import fractions
import random
import sys

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

import cmc.random

EDGES = [
    sign * 2**power + step
    for power in (31, 32, 52, 61, 63, 64)
    for sign in (1, -1)
    for step in (-1, 0, 1)
]
INTS = st.integers(-20, 200) | st.sampled_from(EDGES) | st.integers()
ODD = st.sampled_from(
    [None, "3", True, 2.0, 2.5, fractions.Fraction(7, 2), np.int64(9), np.float32(0.5)]
) | st.sampled_from([*np.float64([0, 0.4, 1, 2.5, -3]), *np.int64([0, 1, -2]), *np.uint8([3, 255])])
REALS = st.floats(0.01, 9) | st.floats(allow_nan=False, allow_infinity=False) | INTS | ODD
# With an infinite or NaN shape, the standard library's gamma loops for ever.
SHAPES = st.floats(-1, 9) | st.floats(1e-300, 1e300) | st.integers(0, 5) | ODD
KINDS = st.sampled_from(
    [list, tuple, bytes, collections.deque, np.array, set, lambda r: r, lambda r: "x" * len(r)]
)
SEQUENCES = st.builds(lambda kind, n: kind(range(n)), KINDS, st.integers(0, 120))
WEIGHTS = st.floats(0, 9) | st.integers(0, 9)
SEEDS = (
    INTS | st.floats(allow_nan=False) | st.text(max_size=5) | st.binary(max_size=5) | st.just(())
)


def outcome(function, *args, **options):
    try:
        return repr(function(*args, **options))
    except Exception as error:
        return type(error)


class Twins(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.ours, self.theirs = cmc.random.Random(0), random.Random(0)

    def both(self, method, *args, **options):
        for _ in range(3):
            found, expected = (
                outcome(getattr(r, method), *args, **options) for r in (self.ours, self.theirs)
            )
            assert found == expected

    @invariant()
    def same_state(self):
        assert self.ours.getstate() == self.theirs.getstate()

    @rule(seed=SEEDS, version=st.sampled_from([1, 2]))
    def seed(self, seed, version):
        self.both("seed", seed, version)

    @rule()
    def swap_states(self):
        ours, theirs = self.ours.getstate(), self.theirs.getstate()
        self.ours.setstate(theirs)
        self.theirs.setstate(ours)

    @rule(method=st.sampled_from(["getrandbits", "randbytes"]), count=st.integers(-1, 200) | ODD)
    def bits(self, method, count):
        self.both(method, count)

    @rule(method=st.sampled_from(["randrange", "randint"]), args=st.lists(INTS | ODD, max_size=3))
    def integers(self, method, args):
        self.both(method, *args)

    @rule(
        method=st.sampled_from(
            [
                "random",
                "uniform",
                "triangular",
                "gauss",
                "normalvariate",
                "lognormvariate",
                "expovariate",
                "paretovariate",
                "weibullvariate",
            ]
        ),
        args=st.lists(REALS, max_size=3),
    )
    def reals(self, method, args):
        self.both(method, *args)

    @rule(method=st.sampled_from(["gammavariate", "betavariate"]), alpha=SHAPES, beta=SHAPES)
    def shapes(self, method, alpha, beta):
        self.both(method, alpha=alpha, beta=beta)

    @rule(mu=REALS, kappa=SHAPES | st.floats(0, 1e-5))
    def angles(self, mu, kappa):
        self.both("vonmisesvariate", mu, kappa)

    @rule(n=st.integers(-1, 300) | st.integers(0, 2**45) | ODD, p=st.floats(0, 1) | ODD)
    def counts(self, n, p):
        if hasattr(random, "binomialvariate"):
            self.both("binomialvariate", n, p)

    @rule(items=SEQUENCES)
    def choice_and_shuffle(self, items):
        self.both("choice", items)
        if hasattr(items, "copy"):
            ours, theirs = items.copy(), items.copy()
            assert outcome(self.ours.shuffle, ours) == outcome(self.theirs.shuffle, theirs)
            assert list(ours) == list(theirs)

    @rule(items=SEQUENCES, k=st.integers(-1, 40) | ODD, counted=st.booleans())
    def sample(self, items, k, counted):
        self.both("sample", items, k, counts=range(len(items)) if counted else None)

    @rule(
        weights=st.lists(WEIGHTS, max_size=9) | st.lists(REALS, max_size=4),
        k=st.integers(-1, 9) | ODD,
        extra=st.sampled_from([0, 0, 0, 1]),
    )
    def choices(self, weights, k, extra):
        items = range(len(weights) + extra)
        for given in (
            {},
            {"weights": weights},
            {"cum_weights": weights},
            {"weights": weights, "cum_weights": weights},
        ):
            self.both("choices", items, **given, k=k)


TestTwins = pytest.mark.filterwarnings("ignore")(Twins.TestCase)
TestTwins.settings = settings(max_examples=150, stateful_step_count=30)


@pytest.mark.parametrize(
    "call",
    [
        "gauss(1, 2)",
        "normalvariate(1, 2)",
        "lognormvariate(0, 2)",
        "expovariate(3)",
        "gammavariate(0.3, 2)",
        "gammavariate(1, 2)",
        "gammavariate(1.01, 2)",
        "betavariate(0.002, 7)",
        "paretovariate(1.5)",
        "weibullvariate(2, 0.7)",
        "vonmisesvariate(1, 2)",
        "vonmisesvariate(-40, 1e7)",
        "triangular(1, 5, 2)",
        "gammavariate(np.float64(0.5), 2)",
        "betavariate(np.int64(1), np.float64(0.7))",
        "weibullvariate(np.float64(2), np.float32(0.7))",
        *["binomialvariate(40, 0.2)", "binomialvariate(900, 0.7)"] * (sys.version_info >= (3, 12)),
        "randrange(90, -5, -7)",
        "sample(range(22), 5)",
        "sample(range(85), 21)",
        "sample(range(86), 6)",
    ],
)
@pytest.mark.long
def test_long_runs_agree_to_the_last_bit(call):
    ours, theirs = (
        eval(f"[r.{call} for _ in range(30_000)]", {"r": m.Random(1), "np": np})
        for m in (cmc.random, random)
    )
    assert ours == theirs
    assert list(map(type, ours)) == list(map(type, theirs))
