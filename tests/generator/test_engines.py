import copy
import ctypes
import itertools
import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest
import randomgen
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import stats
from support import model
from support.engines import OWN
from support.fit import N, assert_follows, assert_uncorrelated

import cmc


def test_xoshiro_gives_the_published_outputs():
    plus = cmc.Xoshiro256PlusPlus.from_words([1, 2, 3, 4])
    star = cmc.Xoshiro256StarStar.from_words([1, 2, 3, 4])
    assert plus.random_raw(3).tolist() == [41943041, 58720359, 3588806011781223]
    assert star.random_raw(3).tolist() == [11520, 0, 1509978240]


def test_xoshiro_and_its_jump_match_randomgen():
    ours, theirs = cmc.Xoshiro256StarStar(5), randomgen.Xoshiro256(0)
    theirs.state = theirs.state | {"s": np.array(ours.state["state"]["words"], dtype=np.uint64)}
    assert np.array_equal(ours.jumped(3).random_raw(100), theirs.jumped(3).random_raw(100))
    assert np.array_equal(ours.random_raw(1000), theirs.random_raw(1000))


def test_the_jump_is_the_published_polynomial():
    jump = [0x180EC6D33CFD0ABA, 0xD5A61266F0C9392C, 0xA9582618E03FC9AA, 0x39ABDC4529B1661C]
    engine, total = cmc.Xoshiro256PlusPlus(1), np.zeros(4, np.uint64)
    for word, bit in itertools.product(jump, range(64)):
        if word >> bit & 1:
            total ^= np.array(engine.state["state"]["words"], np.uint64)
        engine.random_raw()
    assert cmc.Xoshiro256PlusPlus(1).jumped().state["state"]["words"] == total.tolist()


def test_the_model_gives_threefrys_known_answer():
    known = [0x09218EBDE6C85537, 0x55941F5266D86105, 0x4BD25E16282434DC, 0xEE29EC846BD2E40B]
    assert model.threefry([0] * 4, [0] * 4) == known


def test_the_models_threefry_matches_randomgen():
    key = [3, 2**63 + 1, 5, 2**64 - 7]
    theirs = randomgen.ThreeFry(key=np.array(key, np.uint64), counter=8, number=4, width=64)
    assert model.threefry(key, [9, 0, 0, 0]) == theirs.random_raw(4).tolist()


@pytest.mark.parametrize("position", [0, 8185, 2**64 - 5000, 2**100 + 3, 2**128 - 9])
def test_the_default_stream_matches_its_model(position):
    key = np.random.SeedSequence(42).generate_state(4, np.uint64).tolist()
    expected = model.words(key, position, 10_000)
    assert cmc.ParallelXoshiro(42).advance(position).random_raw(10_000).tolist() == expected
    through_numpy = np.random.BitGenerator.random_raw(
        cmc.ParallelXoshiro(42).advance(position), 10_000
    )
    assert through_numpy.tolist() == expected


@given(st.integers(0, 2**200), st.integers(4, 9))
def test_the_key_is_numpys_generated_state(entropy, pool_size):
    seed = np.random.SeedSequence(entropy, pool_size=pool_size)
    key = cmc.ParallelXoshiro(seed).state["state"]["key"]
    assert key == seed.generate_state(4, np.uint64).tolist()


def test_lcg_known_answers():
    assert cmc.LCG.minstd(1).random_raw(10_000)[-1] == 399268537
    assert cmc.LCG(1, a=16807, m=2**31 - 1).random_raw(10_000)[-1] == 1043618065
    assert cmc.LCG.randu(1).random_raw(3).tolist() == [65539, 393225, 1769499]


@given(
    m=st.integers(2, 2**32 + 9) | st.integers(2, 99) | st.integers(1, 64).map(lambda k: 2**k),
    count=st.integers(65, 300),
    data=st.data(),
)
@example(m=2**32 - 1, count=200, data=None)
def test_an_lcg_in_lanes_gives_the_words_of_single_steps(m, count, data):
    a, c = (data.draw(st.integers(1, m - 1)) if data else m - 2 for _ in "ac")
    many, single = (cmc.Generator(cmc.LCG(1, a=a, c=c, m=m)) for _ in "ab")
    words = many.integers(2**64, size=count, dtype="u8")
    assert words.tolist() == [single.integers(2**64, dtype="u8") for _ in range(count)]
    assert many.bit_generator.state == single.bit_generator.state


@pytest.mark.skipif(sys.platform == "win32", reason="drand48 is POSIX")
def test_drand48_matches_the_c_library():
    libc = ctypes.CDLL(None)
    libc.drand48.restype = ctypes.c_double
    libc.srand48(2024)
    ours = cmc.LCG.drand48(2024 << 16 | 0x330E).random_raw(1000) / 2**48
    assert ours.tolist() == [libc.drand48() for _ in range(1000)]


@given(st.integers(2, 2**64) | st.sampled_from([2**64, 2**64 - 1, 2**32 + 1]), st.data())
def test_any_lcg_follows_its_recurrence(m, data):
    x, a, c = (data.draw(st.integers(least, m - 1)) for least in (1, 1, 0))
    engine, skipper = cmc.LCG(x, a=a, c=c, m=m), cmc.LCG(x, a=a, c=c, m=m)
    expected = [x := (a * x + c) % m for _ in range(50)]
    assert engine.random_raw(50).tolist() == expected
    assert skipper.advance(49).random_raw() == expected[-1]
    assert engine.advance(2**64 + 7).state == skipper.advance(2**63).advance(2**63 + 7).state
    assert pickle.loads(pickle.dumps(engine)).state == engine.state


def test_full_period_agrees_with_counting():
    for m in range(2, 28):
        for a, c in itertools.product(range(1, m), range(m)):
            engine = cmc.LCG(1, a=a, c=c, m=m)
            visited = set(engine.random_raw(m).tolist())
            assert engine.full_period == (visited == set(range(c == 0, m))), (a, c, m)
    presets = cmc.LCG.minstd, cmc.LCG.drand48, cmc.LCG.mmix, cmc.LCG.randu
    assert [preset(1).full_period for preset in presets] == [True, True, True, False]
    assert not cmc.LCG(1, a=4, m=2**64 - 59).full_period


@pytest.mark.parametrize("make", OWN)
class TestEveryEngine:
    def test_advance_skips_raw_outputs_both_ways(self, make):
        words = make(3).random_raw(20_000)
        engine = make(3)
        assert engine.advance(12_345).random_raw() == words[12_345]
        assert engine.advance(-12_000).random_raw() == words[346]

    def test_jumped_leaves_the_original_and_adds_up(self, make):
        engine = make(3)
        assert engine.jumped().jumped().state == engine.jumped(2).state != engine.state
        assert engine.state == make(3).state == engine.jumped(0).state
        assert engine.jumped().spawn(1)[0].state != engine.spawn(1)[0].state

    def test_state_survives_json(self, make):
        rng, other = cmc.Generator(make(3)), cmc.Generator(make(4))
        rng.random(3, np.float32)
        other.bit_generator.state = json.loads(json.dumps(rng.bit_generator.state))
        assert np.array_equal(rng.random(9, np.float32), other.random(9, np.float32))

    @pytest.mark.parametrize(
        "clone", [copy.copy, copy.deepcopy, lambda e: pickle.loads(pickle.dumps(e))]
    )
    def test_a_copy_has_the_same_values_and_children(self, make, clone):
        engine = make(3).advance(5)
        engine.spawn(2)
        twin = clone(engine)
        assert type(twin) is type(engine)
        assert twin.random_raw() == engine.random_raw()
        assert [c.state for c in twin.spawn(2)] == [c.state for c in engine.spawn(2)]

    def test_seeds_of_every_kind_give_distinct_streams(self, make):
        seeds = [1, 2**200, np.int32(7), [1, 2], np.array([3, 4]), np.random.SeedSequence(9), None]
        assert len({tuple(make(seed).random_raw(4).tolist()) for seed in seeds}) == len(seeds)

    @pytest.mark.parametrize(
        ("seed", "error"), [(-5, ValueError), (1.5, TypeError), ("a", TypeError)]
    )
    def test_bad_seeds(self, make, seed, error):
        with pytest.raises(error, match=f"seed .*{seed}"):
            make(seed)

    @pytest.mark.parametrize(
        "change", [{"version": 2}, {"version": None}, {"bit_generator": "PCG64"}, {"state": {}}]
    )
    def test_a_bad_state_changes_nothing(self, make, change):
        engine = make(3)
        with pytest.raises(ValueError, match="state"):
            engine.state = make(4).state | change
        assert engine.state == make(3).state

    def test_a_child_is_unrelated_to_its_parent(self, make):
        parent = cmc.Generator(make(1))
        assert_uncorrelated(parent.spawn(1)[0].random(100_000), parent.random(100_000))

    def test_numpys_own_generator_runs_on_it(self, make):
        rng = np.random.Generator(make(1))
        assert_follows(rng.standard_normal(N), stats.norm())
        assert_follows(rng.random(N, np.float32), stats.uniform())


@pytest.mark.parametrize(
    "make",
    [
        lambda: cmc.Xoshiro256PlusPlus.from_words([0, 0, 0, 0]),
        lambda: cmc.Xoshiro256PlusPlus.from_words([1, 2, 3]),
        lambda: cmc.Xoshiro256PlusPlus.from_words([1, 2, 3, 2**64]),
        lambda: cmc.LCG.minstd(0),
        lambda: cmc.LCG(1, a=5, c=1, m=2**64 + 1),
        lambda: cmc.LCG(1, a=16, c=1, m=16),
        lambda: cmc.LCG(1, a=2, c=1, m=16).advance(-1),
    ],
)
def test_impossible_engines_are_refused(make):
    with pytest.raises(ValueError, match="must"):
        make()


@pytest.mark.parametrize("engine", OWN)
def test_initialising_an_engine_again(engine):
    made = engine(1)
    users = cmc.Generator(made), np.random.Generator(made)
    for bad in -1, "seed":
        with pytest.raises((TypeError, ValueError), match="seed"):
            made.__init__(bad)
    assert made.state == engine(1).state
    assert users[0].random() == cmc.Generator(engine(1)).random()
    for user in users:
        made.__init__(2)
        assert user.random() == type(user)(type(made)(2)).random()


def test_an_lcg_keeps_its_state_if_the_new_one_is_refused():
    engine = cmc.LCG.minstd(1)
    with pytest.raises(ValueError, match="must not be 0"):
        engine.__init__(0, a=5, m=16)
    assert engine.state == cmc.LCG.minstd(1).state


@pytest.mark.parametrize("engine", OWN)
def test_the_lock_is_reentrant(engine):
    rng = cmc.Generator(engine(1))
    with rng.bit_generator.lock:
        assert rng.bit_generator.state == engine(1).state
        assert rng.random() + rng.weibull(2) > 0


def test_subclasses_spawn():
    class Mine(cmc.Generator):
        def __init__(self, bit_generator):
            super().__init__(bit_generator)

    class Keyword(cmc.ParallelXoshiro):
        def __init__(self, *, seed=None):
            super().__init__(seed)

    class Lehmer(cmc.LCG):
        def __init__(self, x):
            super().__init__(x, a=16807, m=2**31 - 1)

    for engine in Keyword(seed=1), Lehmer(1):
        first, second = Mine(engine).spawn(2)
        assert (type(first), type(first.bit_generator)) == (Mine, type(engine))
        assert first.random() != second.random()


def test_no_module_depends_on_the_layout_of_numpys_random_classes():
    for path in Path(cmc.__file__).parent.glob("_native/*.so"):
        assert b"numpy.random.bit_generator" not in path.read_bytes()
