import abc
import copy
import gc
import inspect
import os
import pickle
import random
import sys
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import networkx
import numpy as np
import pytest
from scipy import stats
from support.engines import OWN
from support.fit import assert_follows
from support.process import ROOT, run

import cmc.random

METHODS = [name for name in random.__all__ if name[0].islower()]


def exercise(rng):
    deck = list(range(9))
    rng.shuffle(deck)
    picks = rng.randint(1, 6), rng.choice(deck), rng.sample(deck, 2), rng.choices(deck, deck)
    return (
        deck,
        picks,
        rng.gauss(),
        rng.lognormvariate(0, 1),
        rng.betavariate(2, 3),
        rng.uniform(1, 2),
    )


def parameters(function):
    return [(p.name, p.kind, p.default) for p in inspect.signature(function).parameters.values()]


def test_every_public_name_with_its_signature():
    assert [name for name in dir(random) if name[0] != "_" and not hasattr(cmc.random, name)] == []
    assert cmc.random.SystemRandom is random.SystemRandom
    for name in METHODS:
        assert getattr(cmc.random, name).__self__ is cmc.random.random.__self__
        assert parameters(getattr(cmc.random, name)) == parameters(getattr(random, name))


@pytest.mark.long
def test_a_program_prints_the_same_with_either_import():
    source = (ROOT / "examples/card_table.py").read_text()
    assert run(source) == run(source.replace("from cmc import random", "import random"))


def test_other_libraries_accept_it():
    ours, theirs = (
        networkx.gnm_random_graph(20, 40, seed=m.Random(1)) for m in (cmc.random, random)
    )
    assert list(ours.edges) == list(theirs.edges)


@pytest.mark.parametrize(
    "name", ["random", "getrandbits", "randrange", "normalvariate", "gammavariate"]
)
def test_overrides_and_patches_are_honoured(name):
    def results(base):
        def doubled(self, *args):
            getattr(base, name)(self, *args)
            return getattr(base, name)(self, *args)

        late, instance = type("Late", (base,), {})(1), base(1)
        before = exercise(late), exercise(instance)
        setattr(type(late), name, doubled)
        with mock.patch.object(instance, name, doubled.__get__(instance)):
            patched = exercise(instance)
        subclassed = exercise(type("Sub", (base,), {name: doubled})(1))
        return before, exercise(late), patched, exercise(instance), subclassed

    assert results(cmc.random.Random) == results(random.Random)


@pytest.mark.parametrize("engine", [None, *OWN])
@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda r: pickle.loads(pickle.dumps(r))]
)
def test_copies_and_seeds(engine, clone):
    rng = cmc.random.Random("seed", engine=engine)
    first, twin = exercise(rng), clone(rng)
    assert type(twin) is cmc.random.Random
    assert exercise(twin) == exercise(rng)
    twin.seed("seed")
    assert exercise(twin) == first


@pytest.mark.parametrize("engine", OWN)
def test_laws_on_every_engine(engine):
    rng, n = cmc.random.Random(1, engine=engine), 100_000
    assert rng.random() == np.random.Generator(engine(1)).random()
    assert_follows([rng.gammavariate(2.5, 1) for _ in range(n)], stats.gamma(2.5))
    assert_follows([rng.randint(1, 99) for _ in range(n)], stats.randint(1, 100))
    assert_follows([rng.getrandbits(100) / 2**100 for _ in range(n // 10)], stats.uniform())
    assert rng.getrandbits(0) == 0


def test_a_bad_engine():
    for engine in cmc.LCG(1), np.random.PCG64:
        with pytest.raises(TypeError, match="engine must be"):
            cmc.random.Random(1, engine=engine)


def test_threads_never_repeat_or_lose_a_value():
    cmc.random.seed(1)
    with ThreadPoolExecutor(8) as pool:
        parts = pool.map(lambda _: [cmc.random.gauss() for _ in range(30_000)], range(8))
        found = sorted(x for part in parts for x in part)
    alone = random.Random(1)
    assert found == sorted(alone.gauss() for _ in found)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_is_reseeded():
    child, parent = run("""
        import os, warnings
        from cmc.random import random, seed
        warnings.simplefilter("ignore")
        seed(1)
        if os.fork():
            os.wait()
        print(random())
    """).split()
    assert float(child) != float(parent) == random.Random(1).random()


def test_sequences_that_misbehave():
    class Shrinking(list):
        def __setitem__(self, index, item):
            self.clear()

    class Lying(list):
        def __len__(self):
            return 10**6

    rng = cmc.random.Random(1)
    for call in [
        lambda: rng.shuffle(Shrinking(range(9))),
        lambda: rng.shuffle(Lying([1])),
        lambda: rng.choice(Lying([1])),
        lambda: rng.sample(Lying([1]), 3),
        lambda: rng.choices(Lying([1]), k=3),
    ]:
        with pytest.raises(IndexError):
            call()


def test_instances_release_their_class():
    kind = type("Sub", (cmc.random.Random,), {})
    before = sys.getrefcount(kind)
    for _ in range(50):
        kind(1, engine=cmc.LCG).gauss()
    gc.collect()
    assert sys.getrefcount(kind) == before


def test_a_system_random_is_a_random():
    class Abstract(cmc.random.Random, abc.ABC):
        pass

    assert isinstance(cmc.random.SystemRandom(), cmc.random.Random)
    assert not isinstance(cmc.random.SystemRandom(), Abstract)


@pytest.mark.long
def test_an_unknown_layout_falls_back_to_the_same_values_with_a_warning():
    script = """
        import _random, random, sys, warnings
        if {enlarged}:
            _random.Random = type("Random", (_random.Random,), {{"__slots__": ("more",)}})
        with warnings.catch_warnings(record=True) as caught:
            import cmc, cmc.random
        print(["standard library's own code" in str(w.message) for w in caught])
        for engine in None, cmc.Xoshiro256PlusPlus, cmc.ParallelXoshiro:
            rng = cmc.random.Random(1, engine=engine)
            rng.setstate(rng.getstate())
            print(rng.gauss(), rng.randint(1, 6), [rng.getrandbits(k) for k in (0, 9, 64, 130)])
        print(cmc.simulate(lambda: random.random() + cmc.random.gauss(), 1000, rng=1))
        print(cmc.integrate(lambda x: x, (0, 1), 1000, rng=1))
    """
    usual, fallen = (run(script.format(enlarged=e)).splitlines() for e in (False, True))
    assert (usual[0], fallen[0]) == ("[]", "[True]")
    assert usual[1:] == fallen[1:]


def test_gauss_calls_sin_and_cos_as_cpython_does():
    from cmc._native import classic

    with open(classic.__file__, "rb") as library:
        assert b"\0sincos\0" not in library.read()


@pytest.mark.parametrize("name", ["gauss", "uniform", "randint"])
def test_a_deep_copy_of_a_bound_method_has_its_own_generator(name):
    def draws(rng):
        model = {"draw": getattr(rng, name), "rng": rng}
        twin = copy.deepcopy(model)
        return [twin["draw"](1, 99), model["draw"](1, 99), twin["rng"].random(), rng.random()]

    assert draws(cmc.random.Random(1)) == draws(random.Random(1))
