"""The optimiser finds known modes and curvatures, and tells modes apart."""

import numpy as np
import pytest

import cmc
from cmc._adaptation import settings
from cmc._adaptation.basins import hill_valley_test, nearest_better
from cmc._adaptation.laplace import ModeCollection, laplace_approximation, local_factor
from cmc._adaptation.newton import NewtonSearch
from cmc._adaptation.normal_mixture import NormalMixture

CORRELATION = 0.95 ** np.abs(np.subtract.outer(range(4), range(4)))
TWO_MODES = NormalMixture.of(
    np.array([0.9, 0.1]), np.array([[-1.0, 0], [1, 1]]), np.array([np.eye(2) / 25, np.eye(2) / 100])
)


def quadratic(mean, sds):
    precision = np.linalg.inv(CORRELATION)

    def log_density(y):
        z = (y - mean[:, None]) / sds[:, None]
        return -np.sum(z * (precision @ z), axis=0) / 2

    return log_density


def converge(search):
    while search.step():
        search.merge()


@pytest.mark.parametrize("sds", [np.ones(4), np.array([1e-6, 1e-2, 1, 1e5])])
@pytest.mark.parametrize("error", [0.01, 1, 100])
def test_a_normal_is_its_own_laplace_approximation(sds, error):
    mean = np.arange(4) * sds
    top, factor = laplace_approximation(quadratic(mean, sds), 50 * sds, np.diag(error * sds))
    # Central differences of a quadratic are exact but for rounding.
    assert np.abs((top - mean) / sds).max() < 1e-6
    assert np.allclose(factor @ factor.T / np.outer(sds, sds), CORRELATION, rtol=1e-6)


def test_a_local_factor_narrows_at_once_and_widens_slowly():
    def log_density(y):
        return -((y[0] / 0.2) ** 2) / 2 - (y[1] / 100) ** 2 / 2

    factor = local_factor(log_density, np.ones(2), np.eye(2))
    assert np.allclose(factor @ factor.T, np.diag([0.2, 1.3**2]) ** 2)


def test_a_mode_beside_an_edge_of_the_support():
    def gamma(y):
        with np.errstate(all="ignore"):
            return np.where(y[0] > 0, 20 * np.log(y[0]) - y[0], -np.inf)

    top, factor = laplace_approximation(gamma, np.array([0.1]), np.array([[5.0]]))
    # The search may end half a unit of log density below the top, which is one deviation off.
    assert abs(top[0] - 20) < 20**0.5
    assert abs(factor[0, 0]) == pytest.approx(20**0.5, rel=0.35)


def test_starts_on_one_mode_merge_and_others_do_not():
    starts = np.array([[-2, -0.5, -1.2, 1.3, 1.1], [0.5, -0.3, 1, 1.3, 0.8]])
    search = NewtonSearch(TWO_MODES.log_density, starts, np.full(2, 0.03), settings.NEWTON)
    converge(search)
    assert np.allclose(search.points, TWO_MODES.means, atol=1e-4)
    assert np.allclose(search.factors, TWO_MODES.sds, rtol=1e-4)


@pytest.mark.parametrize("budget", [10, 45, 200, 333])
def test_every_evaluation_is_counted_and_within_the_budget(budget):
    sizes, starts = [], np.random.default_rng(1).normal(size=(2, 10))

    def counted(z):
        sizes.append(z.shape[1])
        return TWO_MODES.log_density(z)

    search = NewtonSearch(counted, starts, np.full(2, 0.03), settings.NEWTON, budget)
    converge(search)
    assert sum(sizes) == search.evaluations <= budget


def test_a_start_at_which_the_density_is_zero_goes_nowhere():
    def nowhere(y):
        return np.full(y.shape[1], -np.inf)

    top, factor = laplace_approximation(nowhere, np.ones(2), np.eye(2))
    assert np.array_equal(top, np.ones(2))
    assert np.array_equal(factor, np.eye(2))


def test_the_hill_valley_test():
    first, second = np.array([[-1.0, -1], [0, 0]]), np.array([[-2.0, 1], [0, 1]])
    assert hill_valley_test(TWO_MODES.log_density, first, second).tolist() == [True, False]


def test_nearest_better_clustering_picks_the_best_point_of_each_basin():
    x = np.linspace(0, 3, 301)
    best = nearest_better(x[None], np.cos(2 * np.pi * x) - x / 100, 4)
    assert sorted(x[best]) == [0, 1, 2, 3]


def test_a_collection_keeps_each_mode_once_with_its_mass():
    collection = ModeCollection(TWO_MODES.log_density, cmc.default_rng(1))
    starts = np.array([[-1.3, 0.2], [1.1, 1.2], [-0.8, 0]])
    assert [collection.add(y, np.eye(2) / 3) for y in starts] == [True, True, False]
    heavy, light = collection.modes
    assert heavy.log_mass - light.log_mass == pytest.approx(np.log(9), abs=1e-3)
