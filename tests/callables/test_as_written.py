"""Each of many ordinary functions gives what it was written to give."""

import warnings

import numpy as np
import pytest
from support.written import BATCHES_ONLY, EITHER, ON_A_LINE, ONE_POINT

import cmc
from cmc._callables.forms import Batched
from cmc._callables.function import Function

CUBE, N = [(0, 1)] * 3, 12_000


def quietly(f, bounds=CUBE, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cmc.MonteCarloWarning)
        return cmc.integrate(f, bounds, N, rng=1, **options)


@pytest.fixture(scope="module")
def points():
    seen = []
    quietly(lambda x: seen.append(x.copy()) or x[0], vectorized=True)
    return np.hstack(seen)[:, -N:]


@pytest.fixture
def forms(monkeypatch):
    """The forms in which functions were called during the run."""
    used, original = set(), Function.__call__
    monkeypatch.setattr(Function, "__call__", lambda f, x: used.add(type(f.form)) or original(f, x))
    return used


def by_a_loop(f, points):
    spread = getattr(getattr(f, "pyfunc", f), "__code__", None)
    spread = spread and spread.co_argcount == 3
    return np.mean([f(*x) if spread else f(x) for x in points.T.copy()], axis=0, dtype=complex)


def test_there_are_over_a_hundred():
    assert len(ONE_POINT | EITHER | BATCHES_ONLY | ON_A_LINE) > 100


@pytest.mark.parametrize("name", ONE_POINT)
@pytest.mark.long
def test_for_one_point(name, points):
    f = ONE_POINT[name]
    assert quietly(f).value == pytest.approx(by_a_loop(f, points), rel=1e-12)


@pytest.mark.parametrize("name", EITHER)
@pytest.mark.long
def test_for_either(name, points, forms):
    found = quietly(EITHER[name])
    assert (forms, found.warnings) == ({Batched}, [])
    assert found.value == pytest.approx(by_a_loop(EITHER[name], points).squeeze(), rel=1e-7)


@pytest.mark.parametrize("name", BATCHES_ONLY)
@pytest.mark.long
def test_for_batches_only(name, points, forms):
    f = BATCHES_ONLY[name]
    expected = np.mean([np.array(f(x[:, None]))[0] for x in points.T])
    assert quietly(f).value == pytest.approx(expected, rel=1e-12)
    assert forms == {Batched}


@pytest.mark.parametrize("name", ON_A_LINE)
@pytest.mark.long
def test_on_a_line(name, forms):
    found = quietly(ON_A_LINE[name], (0, 1))
    assert forms == {Batched}
    assert found.value == pytest.approx(quietly(ON_A_LINE[name], (0, 1), vectorized=False).value)
