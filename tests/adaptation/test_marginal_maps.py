"""A VEGAS map inverts, has the right Jacobian, and follows a sample."""

import numpy as np
import pytest

from cmc._adaptation.marginal_maps import MarginalMap

COUNT = 10_000
Y, EVEN = np.random.default_rng(1).random((2, COUNT)), np.full(COUNT, 1 / COUNT)
CURVED = MarginalMap(np.linspace(0, 1, 33) ** np.array([[2], [0.5]]))


def mapped(marginal_map, y):
    u = y.copy()
    return u, marginal_map.forward(u)


def test_it_inverts():
    u, jacobian = mapped(CURVED, Y)
    assert np.allclose(CURVED.inverse(u), jacobian)
    assert np.allclose(u, Y)


def test_the_jacobian_is_the_derivative_and_within_its_bound():
    # Central differences are exact within a bin, where the map is quadratic.
    y, step = (np.floor(32 * Y) + 0.01 + 0.98 * (32 * Y % 1)) / 32, 1e-5
    slopes = (mapped(CURVED, y + step)[0] - mapped(CURVED, y - step)[0]) / (2 * step)
    jacobian = mapped(CURVED, y)[1]
    assert np.allclose(jacobian, slopes.prod(axis=0), rtol=1e-6)
    assert np.log(jacobian.max()) <= CURVED.log_max_jacobian


def test_flat_weights_change_nothing():
    identity = MarginalMap.identity(2)
    assert np.array_equal(identity.refined(Y, EVEN, EVEN), identity.edges)


@pytest.mark.parametrize("amplitude", [0.3, 0.7])
def test_the_edges_become_the_quantiles_of_each_marginal(amplitude):
    weights = 1 + amplitude * np.cos(np.pi * Y[0])
    first, second = MarginalMap.identity(2).refined(Y, weights / weights.sum(), EVEN)
    levels = np.linspace(0, 1, len(first))
    # Kolmogorov's bound at a level of 1e-3, for a plain sample of this size.
    tolerance = 1.95 / COUNT**0.5
    assert np.abs(first + amplitude * np.sin(np.pi * first) / np.pi - levels).max() < tolerance
    assert np.abs(second - levels).max() < tolerance
