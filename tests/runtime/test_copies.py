"""What reaches a worker, or comes out of a pickle, is the same problem or is refused."""

import pickle

import numba
import numpy as np
import pytest
from scipy import stats
from support import travellers
from support.fit import ALPHA, assert_near

import cmc

dask_noise = pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore:Port 8787")


class Forgetful(stats.rv_continuous):
    """A law that loses its centre when it is pickled."""

    centre = 21.0

    def _ppf(self, u):
        return self.centre + stats.norm.ppf(u)

    def _pdf(self, x):
        return stats.norm.pdf(x - self.centre)

    def __setstate__(self, state):
        super().__setstate__(state | {"centre": 1.0})


def right_or_refused(call):
    """SciPy 1.17 unpickles a shifted normal wrongly. Another version may get it right."""
    try:
        result = call()
    except ValueError as error:
        assert "is not the same as the original" in str(error)  # noqa: PT017
    else:
        assert_near(result, 21)


@pytest.mark.long
def test_a_scipy_law_on_a_process_pool(pool):
    right_or_refused(lambda: cmc.expectation(np.abs, travellers.SHIFTED, executor=pool, rng=1))
    law = pickle.dumps(cmc.Mixture([travellers.SHIFTED]))
    right_or_refused(lambda: cmc.expectation(np.abs, pickle.loads(law), rng=1))
    with pytest.raises(ValueError, match=r"copy of scipy\.stats\.forgetful is not the same"):
        cmc.expectation(np.abs, Forgetful(name="forgetful")(), executor=pool)


@pytest.mark.parametrize(
    "hold",
    [
        lambda law: cmc.Independent([cmc.Normal(), law]),
        lambda law: cmc.Mixture([cmc.Mixture([law])]),
        lambda law: cmc.Rejection(stats.norm(21, 0.5).pdf, law, 3),
        lambda law: cmc.Antithetic(cmc.Importance(law)),
        lambda law: cmc.MultipleImportance([cmc.Normal(), law]),
        cmc.Independence,
    ],
)
def test_a_scipy_law_in_any_pickle(hold):
    with pytest.raises(ValueError, match=r"copy of scipy\.stats\.forgetful"):
        pickle.loads(pickle.dumps(hold(Forgetful(name="forgetful")())))
    assert type(pickle.loads(pickle.dumps(hold(stats.norm(21))))) is type(hold(stats.norm(21)))


@pytest.mark.long
def test_a_law_in_args(pool):
    with pytest.raises(ValueError, match=r"copy of f \(<function with_a_law"):
        cmc.integrate(travellers.with_a_law, (0, 1), args=(Forgetful()(),), executor=pool)


@pytest.mark.parametrize("options", [{}, {"vectorized": False}, {"jit": True}])
@pytest.mark.long
def test_a_global_that_the_workers_do_not_share(pool, monkeypatch, options):
    monkeypatch.setattr(travellers, "BARRIER", 0.01)
    with pytest.raises(ValueError, match=r"copy of f .* it gives 0\.0, and the original 1\.0"):
        cmc.integrate(travellers.above_barrier, (0, 1), executor=pool, **options)
    with pytest.raises(ValueError, match="copy of log_density"):
        cmc.metropolis(travellers.tilted, 1.0, 100, executor=pool, **options)


def test_a_global_whose_change_no_fixed_point_feels(pool, monkeypatch):
    monkeypatch.setattr(travellers, "BARRIER", 0.50001)
    with pytest.warns(cmc.MonteCarloWarning, match="BARRIER, which is 0.50001 here but 0.5 on"):
        cmc.integrate(travellers.above_barrier, (0, 1), executor=pool)


def test_a_function_that_changed_after_it_was_pickled(monkeypatch):
    law = pickle.dumps(cmc.Rejection.box(travellers.above_barrier, (0, 1), 1))
    chains = cmc.metropolis(travellers.tilted, 1.0, 3000, rng=1)
    stored = pickle.dumps(chains)
    monkeypatch.setattr(travellers, "BARRIER", 0.25)
    with pytest.raises(ValueError, match="copy of pdf"):
        pickle.loads(law)
    copy = pickle.loads(stored)
    assert np.array_equal(copy.draws, chains.draws)
    with pytest.raises(ValueError, match="copy of log_density"):
        copy.extend(1)


@dask_noise
@pytest.mark.long
def test_a_cfunc_keeps_its_options(pool, client):
    local = numba.cfunc("float64(float64)", error_model="numpy")(travellers.saturating.__wrapped__)
    law = cmc.Rejection.box(travellers.saturating, (0, 1), 2)
    for f, dist in (travellers.saturating, cmc.Uniform()), (local, cmc.Uniform()), (np.abs, law):
        serial, *others = (
            cmc.expectation(f, dist, rng=1, executor=e).value for e in (None, pool, client)
        )
        assert others == [serial] * 2


def test_a_law_whose_draws_come_as_a_tuple():
    law = stats.normal_inverse_gamma(100, 1, 5, 4)
    assert_near(cmc.expectation(lambda x: x, law, rng=1), [100, 1])
    assert cmc.Independent([law]).logpdf([99, 2]) == law.logpdf(99, 2)


class Astray(stats.rv_continuous):
    def _rvs(self, power, shift, size=None, random_state=None):
        return random_state.random(size) ** power + shift - 1

    def _ppf(self, u, power, shift):
        return u

    def _cdf(self, x, power, shift):
        return x


@pytest.mark.parametrize(
    ("law", "match"),
    [
        (Astray(a=0, b=1)(1.3, 1), "does not follow its quantiles"),
        (Astray(a=0, b=1)(1, 1.01), "leaves its support"),
        (stats.vonmises(2, loc=3), "does not follow its quantiles"),
    ],
)
@pytest.mark.long
def test_a_law_whose_sampler_leaves_its_quantiles(law, match):
    with pytest.warns(cmc.MonteCarloWarning, match=match):
        wrapped = cmc.Independent([law])
    assert stats.kstest(wrapped.sample(300, rng=1)[:, 0], law.cdf).pvalue > ALPHA


@pytest.mark.parametrize(
    "law",
    [
        stats.bernoulli(0.5),
        stats.poisson([0.01, 3, 1e6]),
        stats.gamma(0.001),
        stats.beta(0.01, 0.01),
        stats.cauchy(1e9, 1e-6),
        stats.randint(0, 10),
        stats.rv_discrete(values=([0.1, 0.7], [0.3, 0.7])),
    ],
)
def test_sound_laws_pass(law):
    assert cmc.expectation(lambda x: 1.0, law, 100, rng=1).warnings == []


def test_a_law_with_invalid_parameters():
    with pytest.raises(ValueError, match="parameters"):
        cmc.expectation(np.abs, stats.norm(0, -1))
