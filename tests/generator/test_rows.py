"""The distributions whose values are vectors."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support.draws import ROW_DRAWS
from support.fit import assert_cells, assert_counts, assert_follows, assert_uncorrelated

import cmc

N = 300_000


@pytest.fixture(params=[cmc.ParallelXoshiro, np.random.PCG64])
def rng(request):
    return cmc.Generator(request.param(1))


def assert_joint(x, law):
    rows, counts = np.unique(x, axis=0, return_counts=True)
    chances = law.pmf(rows)
    assert chances.all()
    common = chances > 30 / len(x)  # the others, seen or not, make one cell
    rest = max(1 - chances[common].sum(), 0)
    assert_counts([*counts[common], counts[~common].sum()], [*chances[common], rest])


@pytest.mark.parametrize("alpha", [[2, 0.5, 3], [1, 1, 1, 1], [0.1, 4], [1e-2, 50, 1e9]])
def test_dirichlet_breaks_a_stick_into_independent_betas(rng, alpha):
    x = rng.dirichlet(alpha, N)
    assert np.allclose(x.sum(axis=1), 1, rtol=1e-15)
    first, second = x[:, 0], x[:, 1] / x[:, 1:].sum(axis=1)
    law = stats.beta(alpha[0], sum(alpha[1:]))
    assert_cells(first, np.maximum(law.ppf(np.arange(1, 50) / 50), 1e-300), law.cdf)
    if len(alpha) > 2:
        assert_follows(second, stats.beta(alpha[1], sum(alpha[2:])))
        assert_uncorrelated(first, second)


def test_dirichlet_with_tiny_or_no_weights(rng):
    x = rng.dirichlet([1e-3, 0, 3e-3], N)
    assert_cells(x[:, 0], 10.0 ** np.arange(-300, 0, 10), stats.beta(1e-3, 3e-3).cdf)
    for a in 1e-100, 5e-324:
        corners = rng.dirichlet([a, 0, 3 * a], N)
        assert (corners.max(axis=1) == 1).all()
        assert_counts(corners.sum(axis=0), [0.25, 0, 0.75])
    assert rng.dirichlet([0, 0]).tolist() == [0, 0]
    assert rng.dirichlet([1e290] * 2).tolist() == [0.5, 0.5]
    assert rng.dirichlet([], 3).shape == (3, 0)


@pytest.mark.parametrize(
    ("n", "p"),
    [(6, [0.1, 0.2, 0.3, 0.15, 0.25]), (1, [0.5, 0.125, 0.375]), (700, [0.6, 0.39, 0.01])],
)
@pytest.mark.statistical
def test_multinomial_jointly(rng, n, p):
    assert_joint(rng.multinomial(n, p, N), stats.multinomial(n, p))


@pytest.mark.parametrize(
    ("colors", "n"), [([3, 5, 2, 4, 1], 6), ([600, 3, 700], 640), ([2, 9], 10)]
)
@pytest.mark.statistical
def test_multivariate_hypergeometric_jointly(rng, colors, n):
    x = rng.multivariate_hypergeometric(colors, n, N)
    assert_joint(x, stats.multivariate_hypergeom(colors, n))


def test_one_long_row(rng):
    assert_follows(rng.multinomial(3 * N, np.full(N, 1 / N)), stats.poisson(3))
    assert_follows(rng.multivariate_hypergeometric([9] * N, 3 * N), stats.binom(9, 1 / 3))


def test_huge_totals(rng):
    x = rng.multinomial(2**63 - 1, [1e-18, 0.5, 0.5], N)
    assert_follows(x[:, 0], stats.poisson(2**63 * 1e-18))
    assert (x.sum(axis=1) == 2**63 - 1).all()
    x = rng.multivariate_hypergeometric([5 * 10**14] * 2, 4 * 10**14, N, "count")
    assert_follows(x[:, 0], stats.norm(2e14, 6e13**0.5))


def test_the_last_probability_is_what_the_others_leave(rng):
    assert_follows(rng.multinomial(9, [0.25, 0.0], N)[:, 1], stats.binom(9, 0.75))
    assert not rng.multinomial(10**15, [0.5, 0.5 + 1e-13, 1], 99)[:, 2].any()


@given(st.lists(st.integers(0, 3000), min_size=1, max_size=40), st.data())
def test_shares_add_up_and_stay_within_their_cells(colors, data):
    rng, n = cmc.default_rng(1), data.draw(st.integers(0, sum(colors)))
    x = rng.multivariate_hypergeometric(colors, n, 9)
    assert (x.sum(axis=1) == n).all()
    assert ((x >= 0) & (x <= colors)).all()
    x = rng.multinomial(n, np.divide(colors, 2**17), 9)
    assert (x.sum(axis=1) == n).all()
    assert (x >= 0).all()
    assert not x[:, :-1][:, np.equal(colors[:-1], 0)].any()


def test_multinomial_broadcasts_as_single_draws():
    n, p = np.array([[5], [900]]), np.array([[0.2, 0.3, 0.5], [0, 1, 0], [0.6, 0.3, 0.1]])
    one_by_one = cmc.default_rng(1)
    expected = [[[one_by_one.multinomial(k, q) for q in p] for (k,) in n] for _ in range(4)]
    assert np.array_equal(cmc.default_rng(1).multinomial(n, p, (4, 2, 3)), expected)
    assert np.array_equal(cmc.default_rng(1).multinomial(n, p), expected[0])


@pytest.mark.parametrize("draw", ROW_DRAWS.values(), ids=ROW_DRAWS)
@pytest.mark.parametrize("size", [None, (), 0, 3, (2, 0), [2, 3]])
def test_results_have_numpys_type_and_shape(draw, size):
    ours, theirs = draw(cmc.default_rng(1), size), draw(np.random.default_rng(1), size)
    assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)


CALLS = {
    "dirichlet": ([1, 2, 3],),
    "multinomial": (9, [0.2, 0.3, 0.5]),
    "multivariate_hypergeometric": ([4, 5, 6], 7),
}


@pytest.mark.parametrize("method", CALLS)
@pytest.mark.parametrize("order", "CF")
def test_out_gets_the_same_values(method, order):
    expected = getattr(cmc.default_rng(1), method)(*CALLS[method], (5, 400))
    out = np.empty_like(expected, order=order)
    assert getattr(cmc.default_rng(1), method)(*CALLS[method], out=out) is out
    assert np.array_equal(out, expected)
    with pytest.raises(ValueError, match="shape"):
        getattr(cmc.default_rng(1), method)(*CALLS[method], out=out[..., :2].copy())


def test_dirichlet_in_float32():
    single = cmc.default_rng(1).dirichlet([1, 2], 99, dtype=np.float32)
    assert single.tobytes() == cmc.default_rng(1).dirichlet([1, 2], 99).astype("f4").tobytes()


@pytest.mark.parametrize(
    ("method", "args", "match"),
    [
        ("dirichlet", ([1, -1],), r"alpha\[1\]"),
        ("dirichlet", ([1, np.nan],), r"alpha\[1\]"),
        ("dirichlet", ([[1, 2]],), "one-dimensional"),
        ("multinomial", (-1, [1]), "n must"),
        ("multinomial", (3, []), "non-empty"),
        ("multinomial", (3, 1), "non-empty"),
        ("multinomial", (3, [0.5, 1.5]), r"pvals\[1\]"),
        ("multinomial", (3, [[0.5, 0.5, 0], [0.5, 0.6, 0]]), "not 1.1"),
        ("multinomial", ([3, 4], [0.5, 0.5], 3), "broadcast"),
        ("multivariate_hypergeometric", ([1, -2], 1), r"colors\[1\]"),
        ("multivariate_hypergeometric", ([1.5, 2], 1), "integers"),
        ("multivariate_hypergeometric", ([1, 2], 4), "from 0 to 3, not 4"),
        ("multivariate_hypergeometric", ([10**9, 2], 4), r"sum\(colors\)"),
        ("multivariate_hypergeometric", ([1, 2], 1, None, "urn"), "method"),
    ],
)
def test_bad_arguments_are_refused_before_the_generator_moves(method, args, match):
    rng = cmc.default_rng(1)
    with pytest.raises(ValueError, match=match):
        getattr(rng, method)(*args)
    assert rng.bit_generator.state == cmc.ParallelXoshiro(1).state


def test_arguments_as_numpy_hands_them_on():
    rng = cmc.default_rng(1)
    assert rng.multivariate_hypergeometric([5, 6], np.array(4)).sum() == 4
    pvals = np.float32([0.1] * 10 + [0])
    assert pvals.sum(dtype=float) > 1 + 1e-9
    assert_counts(rng.multinomial(10**6, pvals), [0.1] * 10 + [0])
    with pytest.raises(ValueError, match="at most 1"):
        rng.multinomial(10, pvals.astype(float))
