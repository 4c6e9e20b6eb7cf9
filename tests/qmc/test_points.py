"""Quasi-random points, and the kernels of the learner."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import cmc
from cmc._native import points
from cmc._qmc.lattice import ShiftedLattice
from cmc._qmc.sobol import MOST_DIMENSIONS, ScrambledSobol, _directions


def test_direction_numbers_are_those_of_joe_and_kuo():
    theirs = stats.qmc.Sobol(MOST_DIMENSIONS, scramble=False, bits=32)
    bits = np.unpackbits(_directions(theirs.d).view(np.uint8), axis=1, bitorder="little")
    assert np.array_equal(np.packbits(bits, axis=1).view(">u4"), theirs._sv)


@given(st.integers(0, 2**32), st.integers(0, 10))
def test_a_scramble_is_a_net(seed, power):
    u = ScrambledSobol(40, cmc.default_rng(seed)).points(0, count := 2**power)
    assert ((u > 0) & (u < 1)).all()
    assert (np.sort((u * count).astype(int)) == np.arange(count)).all()
    for split in range(power + 1):
        rows, columns = (u[0] * 2**split).astype(int), (u[1] * (count >> split)).astype(int)
        assert len(set(zip(rows, columns, strict=True))) == count


def test_batches_make_up_the_same_points():
    sobol = ScrambledSobol(5, cmc.default_rng(1))
    lattice = ShiftedLattice(5, 256, cmc.default_rng(1))
    for make in sobol.points, lambda first, count: lattice.points(first, count, tent=True):
        pieces = np.hstack([make(first, 64) for first in range(0, 256, 64)])
        assert np.array_equal(np.sort(pieces), np.sort(make(0, 256)))


def test_each_point_is_uniform():
    rng = cmc.default_rng(2)
    for make in (
        lambda: ScrambledSobol(3, rng).points(0, 4),
        lambda: ShiftedLattice(3, 4, rng).points(0, 4, tent=True),
    ):
        u = np.array([make()[:, 3] for _ in range(4000)])
        assert min(stats.kstest(column, "uniform").pvalue for column in u.T) > 1e-4
        assert stats.kstest(-np.log(u).sum(axis=1), stats.gamma(3).cdf).pvalue > 1e-4


def test_scrambling_gains_on_a_smooth_function_as_owens_does():
    rng = cmc.default_rng(3)
    errors = [
        np.std([np.exp(ScrambledSobol(1, rng).points(0, n)).mean() for _ in range(200)])
        for n in (16, 4096)
    ]
    assert np.log(errors[0] / errors[1]) / np.log(256) == pytest.approx(1.5, abs=0.1)


def test_a_lattice_integrates_low_frequencies_exactly():
    u = ShiftedLattice(4, 4096, cmc.default_rng(4)).points(0, 4096, tent=False)
    frequencies = np.array(list(np.ndindex(5, 5, 5, 5))) - 2
    means = np.abs(np.exp(2j * np.pi * frequencies @ u).mean(axis=1))
    assert means[frequencies.any(axis=1)].max() < 1e-9


@given(st.integers(1, 13), st.integers(1, 13), st.integers(0, 70))
def test_linear_kernels_agree_with_numpy(rows, columns, count):
    rng = np.random.default_rng(count)
    matrix, x = rng.normal(size=(rows, columns)), rng.normal(size=(columns, count))
    centre, shift = rng.normal(size=columns), rng.normal(size=rows)
    exact = matrix @ (x - centre[:, None])
    assert points.linear(matrix, x, shift=shift) == pytest.approx(matrix @ x + shift[:, None])
    assert points.linear(matrix, x, centre, squared=True) == pytest.approx(np.sum(exact**2, 0))
    assert points.scatter(x) == pytest.approx(x @ x.T)
