import collections
import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.fit import N, assert_counts, assert_follows

import cmc


@pytest.fixture
def rng():
    return cmc.default_rng(1)


def assert_orders(draws, chances):
    counts = collections.Counter(map(tuple, draws))
    assert set(counts) <= set(chances)
    assert_counts([counts[order] for order in chances], list(chances.values()))


@pytest.mark.long
def test_every_permutation_is_equally_likely(rng):
    chances = dict.fromkeys(itertools.permutations(range(4)), 1 / 24)
    assert_orders((rng.permutation(4).tolist() for _ in range(250_000)), chances)


def test_a_long_permutation_is_complete_and_mixed(rng):
    order = cmc.default_rng(1, threads=2).permutation(N)
    assert np.array_equal(np.sort(order), np.arange(N))
    assert_follows((order - np.arange(N)) % N, stats.randint(0, N))


@pytest.mark.parametrize("population", [4, 64])
@pytest.mark.statistical
def test_choice_without_replacement_is_uniform(rng, population):
    pairs = list(itertools.permutations(range(population), 2))
    draws = (rng.choice(population, 2, replace=False).tolist() for _ in range(50_000))
    assert_orders(draws, dict.fromkeys(pairs, 1 / len(pairs)))
    assert len(set(rng.choice(2**62, 1000, replace=False))) == 1000


@pytest.mark.long
def test_weighted_choice_without_replacement_draws_in_turn(rng):
    p = [0.1, 0.6, 0, 0.3]
    chances = {(i, j): p[i] * p[j] / (1 - p[i]) for i, j in itertools.permutations(range(4), 2)}
    assert_orders((rng.choice(4, 2, False, p).tolist() for _ in range(10_000)), chances)


GRID = np.arange(24).reshape(2, 3, 4)


@pytest.mark.parametrize(
    "a", [5, np.int8(5), [1.5, 2], ("a", "bc"), range(3), GRID, [None, {}], pd.Series([4, 5])]
)
@pytest.mark.parametrize("size", [None, (), 0, 2, (1, 2)])
@pytest.mark.parametrize("replace", [True, False])
def test_choice_returns_what_numpy_does(rng, a, size, replace):
    ours, theirs = (r.choice(a, size, replace, axis=-1) for r in (rng, np.random.default_rng(1)))
    assert np.shape(ours) == np.shape(theirs)
    assert np.asarray(ours).dtype.kind == np.asarray(theirs).dtype.kind
    assert type(ours) is type(theirs) or ours in a


@pytest.mark.parametrize(
    ("method", "args"),
    [
        ("choice", (0,)),
        ("choice", (2.5,)),
        ("choice", ([],)),
        ("choice", (3, 4, False)),
        ("choice", (3, -1)),
        ("choice", (2, 1, True, [0.3, 0.3])),
        ("choice", (2, 1, True, [2, -1])),
        ("choice", (2, 1, True, [np.nan, 1])),
        ("choice", (2, 1, True, [1])),
        ("choice", (2, 2, False, [1, 0])),
        ("permutation", (2.5,)),
        ("permutation", (GRID, 3)),
        ("shuffle", ((1, 2, 3, 4, 5, 6, 7, 8),)),
        ("shuffle", (3,)),
        ("shuffle", ([1, 2], 1)),
        ("shuffle", (np.frombuffer(bytes(16)),)),
        ("multivariate_normal", ([0, 0], [[1]])),
        ("multivariate_normal", (0, [[1]])),
        ("multivariate_normal", ([0, 0], [[1, 2], [2, 1]], None, "raise")),
    ],
)
def test_errors_are_numpys_and_leave_the_generator(rng, method, args):
    with pytest.raises(Exception, match=r".") as theirs:
        getattr(np.random.default_rng(1), method)(*args)
    with pytest.raises(theirs.type):
        getattr(rng, method)(*args)
    assert rng.random() == cmc.default_rng(1).random()


@pytest.mark.parametrize(
    "make",
    [
        list,
        bytearray,
        collections.deque,
        np.array,
        pd.Series,
        lambda x: np.repeat(x, 2)[::2],
        lambda x: np.array(x, object),
        lambda x: np.ma.array(x, mask=False),
    ],
)
def test_shuffle_reorders_any_sequence_alike(rng, make):
    items = make(list(range(50)))
    assert rng.shuffle(items) is None
    assert list(items) == cmc.default_rng(1).permutation(50).tolist()


def test_axes_and_out(rng):
    shuffled, out = GRID.copy(), np.empty_like(GRID)
    rng.shuffle(shuffled, axis=2)
    assert np.array_equal(shuffled, GRID[..., cmc.default_rng(1).permutation(4)])
    assert cmc.default_rng(1).permutation(GRID, 2, out=out) is out
    assert np.array_equal(out, shuffled)
    cmc.default_rng(1).choice(GRID, axis=1, out=out)
    assert np.array_equal(out, cmc.default_rng(1).choice(GRID, 3, axis=1))


class Three:
    def __index__(self):
        return 3


@pytest.mark.parametrize("size", [None, (), 2])
@pytest.mark.parametrize(
    "a", [Three(), np.array([[1, 2], [3], None], object), np.array([np.ones(2), 1], object)[:1]]
)
def test_choice_returns_what_numpys_does(a, size):
    ours, theirs = (make(1).choice(a, size) for make in (cmc.default_rng, np.random.default_rng))
    if size is None and not isinstance(a, Three):
        assert any(ours is item for item in a)
    else:
        assert (type(ours), np.shape(ours)) == (type(theirs), np.shape(theirs))
        assert np.asarray(ours).dtype == np.asarray(theirs).dtype


@pytest.mark.parametrize("kind", [list, lambda items: dict(enumerate(items)), pd.Series])
def test_shuffling_ragged_values_keeps_each_object(kind):
    items = [[1, [2, 3]], np.ones(2), [[1], [2, 3]], "x", (1, 2)]
    x = kind(items)
    cmc.default_rng(1).shuffle(x)
    assert sorted(id(x[i]) for i in range(5)) == sorted(map(id, items))


def test_cholesky_reads_only_the_lower_triangle():
    cov = np.array([[2, 0.5], [0.5, 1]])
    lower, whole = (
        cmc.default_rng(1).multivariate_normal([0, 0], c, 5, method="cholesky")
        for c in (np.tril(cov), cov)
    )
    assert np.array_equal(lower, whole)


@pytest.mark.parametrize("axis", [0, 1, -1])
def test_permuted_gives_each_slice_the_next_permutation(axis):
    x, rng = np.arange(3 * 2500 * 2).reshape(3, 2500, 2), cmc.default_rng(1)
    slices = x.swapaxes(axis, -1)
    expected = [[rng.permutation(row) for row in plane] for plane in slices]
    assert np.array_equal(cmc.default_rng(1).permuted(x, axis=axis).swapaxes(axis, -1), expected)


@pytest.mark.parametrize("dtype", [np.int8, "U3", object, "i4,f8"])
@pytest.mark.parametrize("order", "CF")
def test_permuted_takes_any_array_and_any_out(dtype, order):
    x = np.arange(12).reshape(3, 4).astype(dtype, order=order)
    before, expected = x.copy(), cmc.default_rng(1).permutation(x.ravel()).reshape(3, 4)
    found = cmc.default_rng(1).permuted(x)
    assert np.array_equal(found, expected)
    assert np.array_equal(x, before)
    assert found.strides == x.strides
    for out in np.empty((3, 8), dtype)[:, ::2], x:
        assert cmc.default_rng(1).permuted(x, out=out) is out
        assert np.array_equal(out, expected)
    assert cmc.default_rng(1).permuted(x[:0], axis=0).shape == (0, 4)


def test_permuted_refuses_a_wrong_out_before_it_moves():
    rng = cmc.default_rng(1)
    for out, error in ([0, 0], TypeError), (np.zeros(2, int), TypeError), (np.zeros(3), ValueError):
        with pytest.raises(error, match="out must"):
            rng.permuted([0.5, 1.5], out=out)
    assert rng.bit_generator.state == cmc.ParallelXoshiro(1).state


@pytest.mark.parametrize("length", [0, 1, 8, 13, 5001])
def test_bytes_are_those_of_the_engines_words(length):
    words = cmc.ParallelXoshiro(1).random_raw(700)
    assert cmc.default_rng(1).bytes(length) == words.tobytes()[:length]
    with pytest.raises(ValueError, match="length"):
        cmc.default_rng(1).bytes(-1)
