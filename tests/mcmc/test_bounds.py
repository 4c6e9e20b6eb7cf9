"""`bounds`, `names`, and the evidence of chains under any proposal."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special
from support.fit import assert_near

import cmc
from cmc.mcmc.transforms import Bounds

BOUNDS = [(1, None), (None, -2), (-1, 3), None]
MEANS = [2, -4, 0, 0]
# Of an exponential, a gamma(2), a beta(1, 3) on a width of 4, and a normal.
LOG_INTEGRAL = math.log(4**3 * special.beta(1, 3) * math.sqrt(2 * math.pi))


def touchy(a, b, c, d):
    """It has mass right up to two of its bounds."""
    if np.any((a < 1) | (b > -2) | (c < -1) | (c > 3)):
        raise OSError("called outside the bounds")
    return (1 - a) + np.log(-2 - b) + (2 + b) + 2 * np.log(3 - c) - d * d / 2


def jiggle(x, rng):
    return x + rng.uniform(-2, 2, 4), 0


@pytest.mark.parametrize(
    ("proposal", "options"),
    [
        (None, {}),
        (None, {"vectorized": True}),
        (cmc.RandomWalk(), {"vectorized": True}),
        (cmc.RandomWalk(1), {"vectorized": True}),
        (cmc.Independence(cmc.Normal([2, -4, 0, 0], [3, 3.5, 1.5, 1.3])), {"vectorized": True}),
        (jiggle, {"vectorized": True}),
    ],
)
@pytest.mark.long
def test_the_density_is_never_called_outside(proposal, options):
    start = [1 + 1e-9, -3, 3 - 1e-9, 0]
    chains = cmc.metropolis(
        touchy, start, 20_000, bounds=BOUNDS, proposal=proposal, rng=1, **options
    )
    assert_near(chains.expectation(), MEANS)
    assert np.allclose(chains.log_densities, touchy(*chains.draws.T).T, rtol=1e-13)
    assert_near(chains.log_evidence(20_000), LOG_INTEGRAL)


def test_a_pole_at_a_bound_and_a_flat_box():
    pole = cmc.metropolis(lambda x: -0.9 * np.log(x) - x, 1.0, 10**4, bounds=(0, None), rng=1)
    assert_near(pole.expectation(np.log), special.digamma(0.1))
    box = cmc.metropolis(lambda x: 0.0, [0.5, 0.5], 5000, bounds=(0, 2), rng=1)
    assert_near(box.log_evidence(rtol=0.002), math.log(4))


def test_whole_numbers_may_stand_on_their_bounds():
    def hop(k, rng):
        return k + rng.integers(-2, 3), 0

    chains = cmc.metropolis(lambda k: [0, 1, 0][k], 0, 2000, proposal=hop, bounds=(0, 2), rng=1)
    assert_near(chains.expectation(lambda k: k == 1), math.e / (2 + math.e))
    with pytest.raises(ValueError, match="real coordinates"):
        chains.log_evidence()


@given(st.floats(-15, 15), st.sampled_from([(0, None), (None, 3), (-2, 5), (0, 1e-9)]))
def test_the_transform_and_its_jacobian(y, pair):
    bounds = Bounds.checked(pair, 1, True)
    x, inside = bounds.transform.constrain(np.array([[y - 1e-3], [y], [y + 1e-3]]))
    free, logs = bounds.unconstrain(x[1:2])
    assert inside.all()
    assert free[0, 0] == pytest.approx(y, abs=1e-8)
    assert logs[0] == pytest.approx(math.log((x[2, 0] - x[0, 0]) / 2e-3), abs=1e-5)


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"bounds": [(0, 2)] * 3}, "each of the 2 coordinates"),
        ({"bounds": [(2, 0), None]}, "low < high"),
        ({"bounds": [(0, math.nan), None]}, "low < high"),
        ({"bounds": 5}, "bounds must"),
        ({"bounds": [(1, 2), None]}, "strictly within bounds"),
        ({"names": ["a", "a"]}, "2 distinct names"),
        ({"x0": cmc.Uniform([-2, -2], -1), "bounds": (0, 1)}, "x0 must reach"),
    ],
)
def test_bad_arguments_leave_the_generator(options, text):
    rng = cmc.default_rng(1)
    with pytest.raises(ValueError, match=text):
        cmc.metropolis(lambda x: -x @ x, n=99, rng=rng, **{"x0": [1, 1]} | options)
    assert rng.random() == cmc.default_rng(1).random()


def test_names_reach_everything(capsys):
    names, walk = ["mean", "sd"], cmc.RandomWalk([1, 1e-9])
    with pytest.warns(cmc.MonteCarloWarning, match="for sd,"):
        chains = cmc.metropolis(lambda x: -x @ x, [0, 0], 3000, names=names, proposal=walk, rng=1)
    chains = pickle.loads(pickle.dumps(chains))
    chains.summary()
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()[1:3]] == names
    assert list(chains.to_arviz().posterior.data_vars) == chains.names == names
