"""A function that draws its own random numbers."""

import itertools
import multiprocessing
import random
import threading
from concurrent.futures import ProcessPoolExecutor
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from scipy import stats
from support import travellers
from support.fit import assert_near

import cmc

LAW = cmc.Normal(10, 1)
RNG, LEGACY, CLASSIC = cmc.default_rng(1), np.random.RandomState(1), random.Random(1)
MODEL = SimpleNamespace(parts=[{"rng": np.random.default_rng(1)}])
COIN = stats.bernoulli(0.01)
CYCLE = itertools.cycle(range(101))
compiled_coin = numba.njit(lambda: np.random.random() < 0.01)


@pytest.fixture(autouse=True)
def _seeded():
    random.seed(1)
    cmc.random.seed(1)
    np.random.seed(1)


def warned(call, *args, **options):
    with pytest.warns(
        cmc.MonteCarloWarning, match=r"rng does not govern.* cmc\.simulate"
    ) as caught:
        result = call(*args, **options)
    assert len(caught) == 1
    return result


class Shocks:
    def __init__(self):
        self.source = np.random.default_rng(1)

    def __call__(self, x):
        return x + 50 * self.strikes()

    def strikes(self):
        return self.source.random() < 0.01


def imports_late(x):
    import random as late

    return x + 5 * late.random() if x > 13 else x + 0.5


@pytest.mark.parametrize(
    "f",
    [
        lambda x: x + random.expovariate(1 / 50) if random.random() < 0.01 else x,
        lambda x: x + 50 * (cmc.random.random() < 0.01),
        lambda x: x + 50 * (np.random.rand() < 0.01),
        lambda x: x + 50 * (RNG.random() < 0.01),
        lambda x: x + 50 * (LEGACY.rand() < 0.01),
        lambda x, draw=CLASSIC.random: x + 50 * (draw() < 0.01),
        lambda x: x + 50 * (MODEL.parts[0]["rng"].random() < 0.01),
        lambda x: x + 50 * COIN.rvs(),
        lambda x: x + np.random.uniform(size=np.shape(x)),
        lambda x: x + next(CYCLE) / 100,
        Shocks(),
    ],
)
@pytest.mark.long
def test_each_point_gets_its_own_draw(f):
    found = warned(cmc.expectation, f, LAW, 20_000, rng=1)
    assert_near(found, 10.5)
    assert found.stderr < 0.07


@pytest.mark.parametrize(
    "coin",
    [
        lambda: np.random.default_rng().random() < 1e-9,
        lambda: random.SystemRandom().random() < 1e-9,
        lambda: compiled_coin() and False,
    ],
)
def test_generators_that_cannot_be_seeded(coin):
    shapes = []
    warned(cmc.expectation, lambda x: shapes.append(np.ndim(x)) or x + coin(), LAW, 500, rng=1)
    assert not any(shapes[-500:])


@pytest.mark.parametrize("f", [lambda x: x + RNG.random() if x > 13 else x + 0.5, imports_late])
def test_a_draw_that_no_point_of_the_probe_makes(f):
    assert_near(warned(cmc.expectation, f, LAW, 20_000, rng=1), 10.5)


def test_a_generator_that_is_not_drawn_from_is_no_cause_for_a_warning():
    def seeds_itself(x):
        np.random.seed(3)
        return x + np.random.rand()

    assert cmc.expectation(seeds_itself, LAW, 1000, rng=1).warnings == []
    assert cmc.expectation(lambda x, rng: x, LAW, args=(RNG,), rng=RNG).warnings == []


def test_nor_is_a_draw_by_another_thread():
    def interrupted_once(x, calls=itertools.count()):  # noqa: B008
        if not next(calls):
            other.start()
            other.join()
        return x

    other = threading.Thread(target=random.random)
    assert cmc.expectation(interrupted_once, LAW, rng=1).warnings == []


def test_vectorized_is_believed_but_the_warning_stays():
    sizes = []

    def f(x):
        sizes.append(np.size(x))
        return x + RNG.random(x.shape)

    assert_near(warned(cmc.expectation, f, LAW, rng=1, vectorized=True), 10.5)
    assert min(sizes) > 100


@pytest.fixture(scope="module")
def seeded_pool():
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(2, context, travellers.seed_everything) as executor:
        yield executor


@pytest.mark.parametrize("noise", travellers.NOISES)
@pytest.mark.long
def test_no_two_workers_repeat_each_other(noise, seeded_pool, tmp_path):
    args = noise, np.random.default_rng(1), str(tmp_path)
    options = {"args": args, "executor": seeded_pool, "method": cmc.Stratified(allocation="neyman")}
    warned(cmc.integrate, travellers.rarely_noisy, (0, 1), rng=1, **options)
    files = [file for file in tmp_path.iterdir() if int(file.name) in seeded_pool._processes]
    draws = [line for file in files for line in file.read_text().split()]
    assert len(set(draws)) == len(draws) > 500


def test_compiled_threads_take_turns_at_a_generator():
    rng, n = np.random.Generator(np.random.PCG64(1)), 400_000

    def f(x, rng):
        return x + rng.random()

    def steps(threads):
        rng.bit_generator.state = np.random.PCG64(1).state
        found = warned(cmc.expectation, f, LAW, n, args=(rng,), rng=1, jit=True, threads=threads)
        assert_near(found, 10.5)
        return rng.bit_generator.state

    assert steps(2) == steps(1)


def test_a_noisy_log_density_and_a_proposal_with_its_own_generator():
    chains = warned(cmc.metropolis, lambda x: -x * x + RNG.normal(0, 0.1), 0.0, 3000, rng=1)
    assert_near(chains.expectation(np.square), 0.5)
    with pytest.warns(cmc.MonteCarloWarning, match="proposal draws from another generator"):
        cmc.metropolis(np.negative, 0.5, 3000, proposal=lambda x, _: (RNG.random(), 0), rng=1)


@pytest.mark.long
def test_a_sampler_that_draws_stays_in_this_process(client):
    law = warned(cmc.InverseTransform, lambda u: u + RNG.random())
    assert_near(cmc.expectation(np.abs, law, 5000, rng=1), 1)
    with pytest.raises(TypeError, match="ppf draws random numbers"):
        cmc.expectation(np.abs, law, executor=client)
