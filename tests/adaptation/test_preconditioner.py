"""The preconditioner finds what is planted, and nothing in noise."""

import numpy as np
import pytest

from cmc._adaptation.marchenko_pastur import noise_range
from cmc._adaptation.preconditioner import Preconditioner

DIM, COUNT = 100, 4000
NOISE = np.random.default_rng(1).normal(size=(DIM, COUNT))
AXIS = np.resize([1, -1], DIM) / DIM**0.5


def fitted(z, guess=0 * AXIS):
    return Preconditioner.fit(z, np.full(COUNT, 1 / COUNT), COUNT, guess)


def leading_axes(preconditioner):
    ends = preconditioner.forward(np.eye(DIM, preconditioner.rank))
    return (ends - preconditioner.shift[:, None]) / preconditioner.scales[:, None]


def test_the_marchenko_pastur_range_holds_the_eigenvalues_of_noise():
    values = np.linalg.eigvalsh(NOISE @ NOISE.T / COUNT)
    # The extreme eigenvalues lie within about DIM^(-2/3) of the edges, in units of the range.
    assert noise_range(DIM, COUNT, 1) == pytest.approx(values[[0, -1]], abs=0.05)


def test_noise_is_shrunk_away():
    preconditioner = fitted(NOISE)
    assert preconditioner.rank == 1
    # A quarter of the squared errors that the sample's own means and deviations have.
    assert np.sum(preconditioner.shift**2) < DIM / COUNT / 4
    assert np.sum(np.log(preconditioner.scales) ** 2) < DIM / (2 * COUNT) / 4


@pytest.mark.parametrize("sd", [0.3, 2])
def test_a_planted_axis_is_found(sd):
    preconditioner = fitted(NOISE + (sd - 1) * np.outer(AXIS, AXIS @ NOISE))
    # The squared sine of the error is about d/n * sd^2 / (sd^2 - 1)^2, which is at most 0.011.
    assert np.sum((AXIS @ leading_axes(preconditioner)) ** 2) > 0.97


def test_a_shift_follows_a_good_guess():
    error = fitted(NOISE + 3 * AXIS[:, None], guess=AXIS).shift - 3 * AXIS
    assert np.linalg.norm(error) < 5 / COUNT**0.5


def test_it_inverts():
    preconditioner = Preconditioner.spanning(NOISE[:, 0], np.exp(NOISE[:, 1]), NOISE[:, 2:5].T)
    leading, other_squares = preconditioner.inverse(preconditioner.forward(NOISE.copy()))
    assert np.allclose(leading, NOISE[:3])
    assert np.allclose(other_squares, np.sum(NOISE[3:] ** 2, axis=0))
