"""A subclass of `Distribution` that uses only public names works wherever a law of cmc's does."""

import copy
import math
import pickle
from dataclasses import dataclass

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats
from support.fit import N, assert_follows, assert_near
from support.methods import METHODS, smooth

import cmc

SHIFT = 0.0


class Ramp(cmc.Distribution):
    """The density (power + 1) x**power on [0, 1], by formulas that are wrong outside it."""

    def __init__(self, power):
        self.power = power

    def ppf(self, u):
        return u ** (1 / (self.power + 1)) + SHIFT

    def cdf(self, x):
        return x ** (self.power + 1)

    def pdf(self, x):
        return (self.power + 1) * x**self.power


class Gamma(cmc.Distribution):
    def __init__(self, shape):
        self._shape = shape

    def sample(self, size, rng):
        return rng.gamma(self._shape, size=size)


@dataclass(frozen=True, slots=True)
class Geometric(cmc.Distribution):
    p: float

    def ppf(self, u):
        return np.ceil(np.log1p(-u) / np.log1p(-self.p)).astype(int)

    def logpdf(self, k):
        return np.where(k >= 1, np.log(self.p) + (k - 1) * np.log1p(-self.p), -np.inf)


class Square(cmc.Distribution):
    dim = 2

    def ppf(self, u):
        return u

    def pdf(self, x):
        return ((x >= 0) & (x <= 1)).all(axis=1)


class Private(cmc.Distribution):
    """Written against the private interface, as cmc's own laws are."""

    def __init__(self, power):
        self._arguments, self._power = {"power": power}, power

    def _ppf(self, u):
        return u ** (1 / (self._power + 1))

    def sample(self, size=None, rng=None):
        return super().sample(size, rng)


def law_with(**members):
    return type("Law", (cmc.Distribution,), members)()


def test_every_distribution_is_one():
    laws = [getattr(cmc, name) for name in cmc.__all__ if hasattr(getattr(cmc, name), "ppf")]
    assert len(laws) > 12
    assert all(issubclass(kind, cmc.Distribution) for kind in laws)


@pytest.mark.parametrize(
    ("law", "reference"), [(Ramp(2), stats.beta(3, 1)), (Gamma(2), stats.gamma(2))]
)
def test_draws_follow_the_law(law, reference):
    assert_follows(law.sample(N, rng=1), reference)


@pytest.mark.parametrize("law", [Ramp(2), Gamma(2), Geometric(0.3), Square(), Private(2)], ids=repr)
class TestAnyWayOfWritingOne:
    def test_shapes(self, law):
        one = () if law.dim == 1 else (law.dim,)
        assert np.shape(law.sample(rng=1)) == one
        for size in (0,), (1,), (2, 3):
            assert law.sample(size, rng=1).shape == size + one

    def test_copies(self, law):
        for twin in pickle.loads(pickle.dumps(law)), copy.deepcopy(law):
            assert repr(twin) == repr(law)
            assert np.array_equal(twin.sample(9, rng=1), law.sample(9, rng=1))

    def test_plots(self, law):
        assert law.plot(n=500, rng=1).has_data()
        plt.close("all")

    def test_as_a_part(self, law):
        assert cmc.Independent([law, cmc.Normal()]).sample(3, rng=1).shape == (3, law.dim + 1)
        assert cmc.Mixture([law, law], [1, 0]).sample(3, rng=1).size == 3 * law.dim

    def test_on_other_processes_and_from_a_checkpoint(self, law, tmp_path, pool):
        here = cmc.expectation(np.tanh, law, rng=1)
        for options in {"executor": pool}, {}:
            stored = cmc.expectation(np.tanh, law, rng=1, checkpoint=tmp_path / "run", **options)
            assert np.array_equal(stored.value, here.value)


def test_the_two_interfaces_give_the_same_draws():
    assert np.array_equal(Ramp(2).sample(99, rng=1), Private(2).sample(99, rng=1))


def test_repr():
    assert [repr(law) for law in (Ramp(2), Gamma(3), Square())] == [
        "Ramp(power=2)",
        "Gamma(shape=3)",
        "Square()",
    ]


def test_callers_pass_what_they_would_to_any_law():
    law = Ramp(1)
    assert law.ppf([[0.25], [1]]).tolist() == [[0.5], [1]]
    assert (law.cdf(0.5), law.pdf(x=0.5), law.logpdf(0.5)) == (0.25, 1, 0)
    assert Geometric(0.5).pdf([0, 1, 2]).tolist() == pytest.approx([0, 0.5, 0.25])
    with pytest.raises(ValueError, match="between 0 and 1"):
        law.ppf(2)


def test_a_method_may_be_any_callable():
    law = law_with(ppf=np.sqrt, cdf=staticmethod(np.square), pdf=stats.beta(2, 1).pdf)
    assert [law.ppf(0.25), law.cdf(0.5), law.logpdf(0.5)] == pytest.approx([0.5, 0.25, 0])


def test_draws_may_be_labels():
    law = law_with(
        sample=lambda self, size, rng: rng.choice(["a", "b"], size),
        pdf=lambda self, x: np.full(len(x), 0.5),
    )
    assert law.logpdf("a") == pytest.approx(np.log(0.5))
    assert_near(cmc.expectation(lambda x: x == "a", law, rng=1), 0.5)


def test_formulas_are_not_used_outside_the_support():
    mixture = cmc.Mixture([Ramp(1), cmc.Uniform(2, 3)])
    assert mixture.pdf([-1, 2.5]).tolist() == [0, 0.5]
    assert mixture.cdf([-1, 2.5]).tolist() == [0, 0.75]
    assert mixture.ppf(0.125) == pytest.approx(0.5)


@pytest.mark.parametrize("name", METHODS)
def test_every_method(name):
    exact = (np.e - 1) * np.sin(1)
    law = cmc.Independent([Ramp(0), Ramp(0)])
    assert_near(cmc.expectation(smooth, law, 5000, method=METHODS[name], rng=1), exact)


@pytest.mark.parametrize("method", ["sobol", "stratified", "vegas", "adaptive", "auto"])
def test_a_law_of_vectors_places_points(method):
    assert_near(cmc.expectation(lambda x, y: x * y, Square(), 5000, method=method, rng=1), 0.25)


def test_as_a_proposal():
    assert_near(cmc.integrate(np.expm1, (0, 1), method=cmc.Importance(Ramp(1)), rng=1), np.e - 2)
    wider = cmc.Importance(Geometric(0.2))
    assert_near(cmc.expectation(lambda k: k, Geometric(0.5), method=wider, rng=1), 2)
    steeper = stats.beta(3, 1)
    assert_follows(cmc.Rejection(steeper.pdf, Ramp(1), 1.5).sample(N, rng=1), steeper)


def test_a_local_subclass_travels_by_value():
    cloudpickle = pytest.importorskip("cloudpickle")

    class Local(Ramp):
        def ppf(self, u):
            return 2 * super().ppf(u)

    twin = pickle.loads(cloudpickle.dumps(Local(1)))
    assert np.array_equal(twin.sample(9, rng=1), 2 * Ramp(1).sample(9, rng=1))


def test_sample_may_extend_the_default():
    class Folded(Ramp):
        def sample(self, size, rng):
            return super().sample(size, rng)

    assert np.array_equal(Folded(1).sample(9, rng=1), Ramp(1).sample(9, rng=1))


def test_a_copy_that_differs_is_refused(monkeypatch):
    stored = pickle.dumps(Ramp(1))
    monkeypatch.setitem(globals(), "SHIFT", 0.5)
    with pytest.raises(ValueError, match="copy of Ramp is not the same"):
        pickle.loads(stored)


def test_a_checkpoint_of_another_proposal_is_refused(tmp_path):
    def go(power):
        method = cmc.Importance(Ramp(power))
        return cmc.integrate(np.expm1, (0, 1), method=method, rng=1, checkpoint=tmp_path / "run")

    assert go(1).value == go(1).value
    with pytest.raises(ValueError, match="another problem"):
        go(1.1)


def test_a_sampler_that_ignores_rng_is_told_of():
    law = law_with(sample=lambda self, size, rng: np.random.default_rng().random(size))
    with pytest.warns(cmc.MonteCarloWarning, match="different draws") as caught:
        cmc.expectation(np.sin, law, rng=1)
    assert caught[0].message.args[0].code == "own_randomness"


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: Gamma(2).pdf(1), "Gamma does not have a density; define its method pdf or logpdf"),
        (lambda: Gamma(2).cdf(1), "define its method cdf"),
        (lambda: Gamma(2).ppf(0.5), "define its method ppf"),
        (lambda: cmc.expectation(np.sin, Gamma(2), method="sobol"), "uniform"),
        (lambda: cmc.integrate(np.sin, (0, 1), method=cmc.Importance(Gamma(2))), "pdf or logpdf"),
        (lambda: law_with(pdf=lambda self, x: x).sample(), "define its method ppf or sample"),
        (lambda: law_with().sample(), "does not have a ppf"),
        (lambda: law_with(ppf=lambda self, u: u.sum()).sample(3), r"Law.ppf must return shape"),
        (lambda: law_with(ppf=lambda self, u: None).sample(), "must return real numbers"),
        (lambda: law_with(ppf=lambda self, u: u * np.nan).sample(), "must give finite draws"),
        (lambda: law_with(sample=lambda self, n, rng: rng.random((n, 3))).sample(5), "set dim"),
    ],
)
def test_a_mistake_is_named(call, text):
    with pytest.raises((NotImplementedError, ValueError, TypeError, cmc.SamplingError), match=text):
        call()


def test_a_method_that_is_written_for_one_number_is_told_so():
    class Waiting(cmc.Distribution):
        def ppf(self, u):
            return -math.log(1 - u)

    with pytest.raises(TypeError) as caught:
        Waiting().sample(5, rng=1)
    assert "Waiting.ppf was given an array of shape (5,)" in caught.value.__notes__[0]


def test_the_base_class_has_a_repr():
    assert repr(cmc.Distribution()) == "Distribution()"
