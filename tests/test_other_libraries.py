"""Other people's code accepts a cmc Generator, and draws from its engine."""

import dask.array
import numba
import numpy as np
import pandas as pd
from scipy import stats
from support.fit import assert_follows

import cmc


def test_scipy_rvs():
    drawn = stats.gamma(2.5).rvs(1000, random_state=cmc.default_rng(1))
    assert np.array_equal(drawn, cmc.default_rng(1).standard_gamma(2.5, 1000))
    for law in stats.norm(1, 2), stats.poisson(3), stats.weibull_min(2), stats.binom(9, 0.3):
        assert_follows(law.rvs(100_000, random_state=cmc.default_rng(1)), law)


def test_scipy_qmc():
    for engine in stats.qmc.Sobol, stats.qmc.LatinHypercube, stats.qmc.Halton:
        first, again, other = (
            engine(2, rng=cmc.default_rng(seed)).random(64) for seed in (1, 1, 2)
        )
        assert np.array_equal(first, again)
        assert not np.array_equal(first, other)
        assert sorted((first[:, 0] * 64).astype(int)) == list(range(64))


def test_pandas_sample():
    frame = pd.DataFrame({"weight": [1.0, 0, 2, 3]})
    drawn = frame.sample(3, random_state=cmc.default_rng(1)).index
    assert list(drawn) == list(cmc.default_rng(1).choice(4, 3, replace=False))
    assert (
        1
        not in frame.sample(
            99, replace=True, weights="weight", random_state=cmc.default_rng(1)
        ).index
    )


def test_numba():
    compiled, rng = numba.njit(lambda rng: (rng.random(5), rng.normal())), cmc.default_rng(1)
    reference = np.random.Generator(cmc.ParallelXoshiro(1))
    uniforms, normal = compiled(rng)
    assert (uniforms.tolist(), normal) == (reference.random(5).tolist(), reference.normal())
    assert rng.bit_generator.state == reference.bit_generator.state


def test_dask_arrays():
    def draw():
        rng = dask.array.random.default_rng(cmc.default_rng(1))
        return rng.standard_normal(100_000, chunks=30_000).compute(), rng.choice(5, 9).compute()

    first, again = draw(), draw()
    assert_follows(first[0], stats.norm())
    assert all(map(np.array_equal, first, again))
