import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.engines import scripted
from support.fit import N, assert_counts, assert_uncorrelated

import cmc
from cmc._native.tables import alias_tables

METHODS = pytest.mark.parametrize("method", ["alias", "cdf"])
THIRDS = np.float32([1, 2, 4]) / np.float32(7)


@METHODS
@pytest.mark.parametrize(
    "weights",
    [THIRDS, [0.08, 0.6], [3, 0, 1, 0], np.arange(1000), [1e308, 1e308], [5e-324, 1e-323]],
)
def test_law(weights, method):
    shares = np.array(weights, float) / np.max(weights)
    x = cmc.Categorical(weights, method=method).sample(N, rng=1)
    assert_counts(np.bincount(x, minlength=len(shares)), shares / shares.sum())


@given(st.lists(st.floats(0, 1) | st.just(0.0), min_size=1, max_size=40).filter(any))
def test_an_alias_table_holds_exactly_its_weights(weights):
    table = alias_tables(np.array([weights]))[0].tolist()
    cells, held = len(table), [0] * len(table)
    for item, entry in enumerate(table):
        held[item] += entry // cells
        held[entry % cells] += 2**64 // cells - entry // cells
    assert [h / 2**64 for h in held[: len(weights)]] == pytest.approx(
        np.divide(weights, sum(weights)), abs=1e-15
    )
    assert not any(h for h, w in zip(held, weights + [0] * cells, strict=False) if w == 0)


@METHODS
def test_a_zero_weight_is_never_drawn_even_at_the_ends(method):
    for word in 0, 2**64 - 1:
        assert cmc.Categorical([0, 1, 0], method=method).sample(rng=scripted(word)) == 1


def test_the_search_takes_the_first_cdf_above_u():
    assert cmc.Categorical([1, 1], method="cdf").sample(2, scripted(2**63 - 1, 2**63)).tolist() == [
        0,
        1,
    ]


@METHODS
def test_rows_of_logits(method):
    logits = np.array([[1000, 1001, -np.inf], [-1000, -1000, -999]])
    x = cmc.Categorical(logits=logits, method=method).sample(N, rng=1)
    for column, weights in zip(x.T, np.array([[1, np.e, 0], [1, 1, np.e]]), strict=True):
        assert_counts(np.bincount(column, minlength=3), weights / weights.sum())
    assert_uncorrelated(*x.T)


@pytest.mark.parametrize(
    "values", [["a", "bc"], [1, "a"], [None, {}], [[1], [2, 3]], "xy", [(1, 2), (3, 4)]]
)
def test_any_values(values):
    law = cmc.Categorical([0, 1], values)
    assert np.array_equal(law.sample(rng=1), values[1])
    assert law.pdf(law.sample(3, rng=1)).tolist() == [1, 1, 1]


def test_mass_cdf_and_quantiles_follow_the_order_of_the_values():
    law = cmc.Categorical([1, 2, 0, 1], [9, 4, 1, 9])
    assert law.pdf([1, 4, 5, 9]).tolist() == [0, 0.5, 0, 0.5]
    assert law.cdf([0, 4, 8, 9]).tolist() == [0, 0.5, 0.5, 1]
    assert law.ppf([0, 0.5, 0.51, 1]).tolist() == [4, 4, 9, 9]


def test_without_replacement():
    law = cmc.Categorical(logits=[-5000, 0, -np.inf, -2000], values=list("abcd"))
    assert law.sample(3, rng=1, replace=False).tolist() == ["b", "d", "a"]
    with pytest.raises(ValueError, match="at most 3"):
        law.sample(4, replace=False)


@pytest.mark.parametrize(
    ("weights", "match"),
    [
        ([2, -1, 1], r"weights\[1\] .* -1"),
        ([1, np.nan], r"weights\[1\] .* nan"),
        ([np.inf, 1], r"weights\[0\] .* inf"),
        ([0, 0], "all zero"),
        ([[1, 1], [0, 0]], r"weights\[1\] .* all zero"),
        ([], "non-empty"),
    ],
)
def test_bad_weights(weights, match):
    with pytest.raises(ValueError, match=match):
        cmc.Categorical(weights)
