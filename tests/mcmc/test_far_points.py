"""Bounds and proposals that lie far beyond the mass."""

import math
import pickle
import sys
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import released, released_2
from support.fit import assert_near

import cmc
from cmc.mcmc.transforms import Bounds

LARGEST = sys.float_info.max


@pytest.mark.parametrize("proposal", [None, cmc.RandomWalk()])
@pytest.mark.parametrize(
    ("sd", "bounds"),
    [
        (1e-5, (-1e10, 1e10)),
        (1, (-1e30, 1e30)),
        (1, (-1e20, None)),
        (1, (None, 1e20)),
        (1e-12, (-1e3, 1e5)),
        (1, (-LARGEST, LARGEST)),
    ],
)
def test_far_bounds_change_nothing(sd, bounds, proposal):
    def density(x):
        return -0.5 * (x / sd) ** 2

    chains = cmc.metropolis(density, sd, 4000, bounds=bounds, proposal=proposal, rng=1)
    assert_near(chains.expectation(lambda x: (x / sd) ** 2), 1)
    assert len(np.unique(chains.draws)) > 5000
    assert_near(chains.log_evidence(), math.log(sd * math.sqrt(2 * math.pi)))


def test_mass_that_reaches_far_bounds():
    chains = cmc.metropolis(lambda x: 0 * x, 0.0, 4000, bounds=(-1e3, 3e3), rng=1)
    assert_near(chains.expectation(), 1e3)
    assert_near(chains.log_evidence(), math.log(4e3))


@given(st.floats(-1, 1, exclude_min=True, exclude_max=True), st.integers(3, 140), st.booleans())
def test_unconstrained_space_keeps_the_digits(share, decades, is_open):
    end = 10.0**decades
    bounds, x = Bounds.checked((-end, None if is_open else end), 1, True), np.array([[share * end]])
    back = bounds.transform.constrain(bounds.unconstrain(x)[0])[0]
    assert back == pytest.approx(x, rel=1e-12, abs=1e-150)


def overflowing(x):
    """A normal of width 1e-3, which is inf - inf from 0.71 on."""
    return -0.5 * (1000 * x) ** 2 + (np.exp(1000 * abs(x)) - np.exp(1000 * abs(x)))


def raising(x):
    return -0.5 * (1000 * x) ** 2 + 0 * math.exp(1000 * abs(x))


def leap(x, rng):
    return x + rng.normal(0, 1 if rng.random() < 0.01 else 2e-3), 0


WIDE = cmc.Independence(cmc.Mixture([cmc.Normal(0, 2e-3), cmc.Normal(0, 1)], [0.99, 0.01]))


@pytest.mark.filterwarnings("ignore:.*encountered in:RuntimeWarning")
@pytest.mark.parametrize("proposal", [None, cmc.RandomWalk(), leap, WIDE])
@pytest.mark.parametrize(
    ("f", "jit"), [(overflowing, False), (raising, False), (overflowing, True)]
)
def test_a_failure_far_beyond_the_mass_is_rejected_and_counted(f, jit, proposal):
    with pytest.warns(cmc.MonteCarloWarning, match=r"failed at \d+ of the proposals"):
        chains = cmc.metropolis(f, 0.0, 3000, proposal=proposal, jit=jit, rng=1)
    assert chains.converged
    assert_near(chains.expectation(lambda x: (1000 * x) ** 2), 1)


def test_the_count_is_that_of_one_longer_run_on_any_threads():
    with warnings.catch_warnings(action="ignore"):
        whole = cmc.metropolis(raising, 0.0, 3000, proposal=leap, threads=2, rng=1)
        part = pickle.loads(pickle.dumps(cmc.metropolis(raising, 0.0, 900, proposal=leap, rng=1)))
        assert part.extend(2100).warnings == whole.warnings


@pytest.mark.parametrize("n", [1, 2000])
def test_a_failure_in_the_mass_is_an_error(n):
    with pytest.raises(cmc.SamplingError, match=r"nan at x = \[?[1-9]"):
        cmc.metropolis(lambda x: np.where(x > 1, np.nan, -x * x), -3.0, n, rng=1)
    with pytest.raises(ValueError, match=r"math domain error|expected a nonnegative"):
        cmc.metropolis(lambda x: 0 * math.sqrt(1 - x) - x * x, -3.0, n, rng=1)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(8))
def test_a_flat_density_in_a_box_gives_no_warning(seed):
    chains = cmc.metropolis(lambda x: 0 * x[0], [0.5] * 20, 5000, bounds=(0, 1), rng=seed)
    assert_near(chains.expectation(), 0.5)


@pytest.mark.long
def test_heavy_tails_within_bounds_are_still_warned_of():
    with pytest.warns(cmc.MonteCarloWarning):
        cmc.metropolis(
            lambda x: -np.log1p(x * x).sum(axis=0), [0.0] * 5, 20_000, bounds=(-1e6, 1e6), rng=1
        )


@pytest.mark.filterwarnings("ignore:log_density failed", "ignore::RuntimeWarning")
@pytest.mark.parametrize("seed", range(3))
def test_a_scale_without_a_bound_whose_density_vanishes_at_zero(seed):
    chains = cmc.metropolis(lambda s: -12 * math.log(s) - 1 / s**2, 1.0, 3000, rng=seed)
    assert_near(chains.expectation(lambda s: 1 / s**2), 5.5)


@pytest.mark.filterwarnings("ignore:log_density failed", "ignore::RuntimeWarning")
def test_a_power_of_a_negative_number_is_nan_and_not_complex():
    chains = cmc.metropolis(lambda s: -(s**1.5) - s**-1.5, 1.0, 3000, vectorized=False, rng=1)
    assert chains.converged
    assert chains.draws.min() > 0


@pytest.mark.parametrize("which", [0, 1])
def test_stored_chains_with_far_bounds_go_on_from_what_they_learned(which):
    chains = pickle.loads(released.unpacked(released_2.FOLDER / "far-bounds.pickle"))[which]
    before, rate = chains.draws.copy(), chains.acceptance_rate.mean()
    chains.extend(3000)
    assert np.array_equal(chains.draws[:, : before.shape[1]], before)
    assert chains.acceptance_rate.mean() == pytest.approx(rate, abs=0.05)
    assert_near(chains.expectation(), 0)
