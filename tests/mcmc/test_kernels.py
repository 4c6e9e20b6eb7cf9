"""Each kernel keeps the promises of `Kernel.step`, and the interface has room for gradients."""

import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest
from support.fit import assert_near
from support.methods import bowl

import cmc
from cmc._adaptation.student_mixture import StudentMixture
from cmc._callables.options import Options
from cmc._runtime.streams import Streams
from cmc.mcmc.kernels.base import Kernel, StepBlock, StepInfo
from cmc.mcmc.kernels.mixture import INDEPENDENT, PCN, MixtureKernel
from cmc.mcmc.kernels.random_walk import WALK, ComponentwiseKernel, RandomWalkKernel
from cmc.mcmc.model import Model
from cmc.mcmc.state import ChainState, StepCounts
from cmc.mcmc.streams import CHAIN_BITS, PROPOSAL_STREAM

STREAMS, CHAINS = Streams((1, 2, 3, 4)), 3
ROUND = StudentMixture.of(np.ones(1), np.zeros((1, 2)), np.eye(2)[None])
MIXTURE = MixtureKernel(RandomWalkKernel(np.eye(2)), ROUND, 0.2, 0.3, 0.5)
# A tuned kernel, or else a proposal that has its own.
KERNELS = {
    "walk": (RandomWalkKernel(np.eye(2), up=1.1, down=0.9), None),
    "componentwise": (ComponentwiseKernel(), None),
    "mixture": (MIXTURE, None),
    "independence": (None, cmc.Independence(cmc.Normal([0, 0], 1.5))),
    "custom": (None, lambda x, rng: (x + rng.uniform(-1, 1, 2), 0)),
}
each_kernel = pytest.mark.parametrize("name", KERNELS)
each_domain = pytest.mark.parametrize("bounds", [None, (-1, 2)])


def prepared(name, bounds=None, density=bowl, vectorized=None):
    tuned, proposal = KERNELS[name]
    model = Model(density, proposal, Options(vectorized=vectorized), bounds)
    sampler, starts = model.prepare(np.full((CHAINS, 2), 0.5), False)
    state = sampler.target.initial_state(starts)
    if name == "componentwise":
        state.scales = np.ones((CHAINS, 2))
    return sampler.kernel(tuned), state, sampler.target


@each_kernel
@each_domain
def test_the_info_describes_the_steps_and_the_given_state_is_left_alone(name, bounds):
    kernel, state, target = prepared(name, bounds)
    before = pickle.dumps(state)
    moved, info = kernel.step(state, target, StepBlock(STREAMS, 200, CHAINS))
    assert pickle.dumps(state) == before
    assert (info.steps, info.error, info.failures.count) == (200, None, 0)
    assert np.array_equal(info.draws[:, -1], moved.x)
    assert np.array_equal(info.log_densities, bowl(info.draws.T).T)
    path = np.concatenate([state.x[:, None], info.draws], axis=1)
    assert np.array_equal(info.counts.accepted, np.diff(path, axis=1).any(axis=2).sum(axis=1))
    assert info.counts.accepted.min() > 20
    assert target.bounds.holds(info.draws).all()


@each_kernel
@each_domain
def test_neither_blocks_nor_groups_change_the_draws(name, bounds):
    kernel, state, target = prepared(name, bounds)
    block = StepBlock(STREAMS, 200, CHAINS, thin=3)
    _, whole = kernel.step(state, target, block)
    middle, first = kernel.step(state, target, replace(block, steps=77))
    _, second = kernel.step(middle, target, replace(block, steps=123, first_step=77, offset=77))
    assert np.array_equal(np.concatenate([first.draws, second.draws], axis=1), whole.draws)
    assert np.array_equal((first.counts + second.counts).accepted, whole.counts.accepted)
    _, alone = kernel.step(state.rows(slice(1, 2)), target, block)
    assert np.array_equal(alone.draws, whole.draws[1:2])


@each_kernel
def test_an_interruption_comes_back_in_the_info_with_the_steps_before_it(name):
    allowed = [np.inf]

    def interrupted(x):
        allowed[0] -= 1
        if allowed[0] < 0:
            raise KeyboardInterrupt
        return bowl(x)

    kernel, state, target = prepared(name, density=interrupted, vectorized=False)
    allowed[0], block = 300, StepBlock(STREAMS, 200, CHAINS)
    moved, info = kernel.step(state, target, block)
    assert isinstance(info.error, KeyboardInterrupt)
    assert 0 < info.steps <= 300 / CHAINS
    allowed[0] = np.inf
    assert np.array_equal(moved.x, kernel.step(state, target, block)[1].draws[:, info.steps - 1])


def test_a_componentwise_walk_takes_the_coordinates_in_turn():
    kernel, state, target = prepared("componentwise")
    moves = np.diff(kernel.step(state, target, StepBlock(STREAMS, 100, CHAINS))[1].draws, axis=1)
    assert not moves[:, 0::2, 0].any()
    assert not moves[:, 1::2, 1].any()


def test_the_kinds_of_step_follow_their_weights_in_any_short_stretch():
    for first in 0, 12_345, 10**9:
        counts = np.bincount(MIXTURE.kinds(first, first + 100))
        assert counts[[WALK, PCN, INDEPENDENT]] == pytest.approx([20, 30, 50], abs=3)


@dataclass
class GradientState(ChainState):
    gradient: np.ndarray


@dataclass
class DivergenceCounts(StepCounts):
    divergences: np.ndarray


class Langevin(Kernel):
    """MALA on a standard normal. It counts each rejection as a divergence."""

    def step(self, state, target, block):
        state = state.copy()
        if not isinstance(state, GradientState):
            state = GradientState(**vars(state), gradient=-state.x)
        (draws, logs), accepted = block.room_for_draws(state), np.zeros_like(state.ids)
        for step in range(block.steps):
            for row, chain in enumerate(state.ids.tolist()):
                address = (block.first_step + step) << CHAIN_BITS | chain
                rng = block.streams.generator(PROPOSAL_STREAM, address)
                x, noise = state.x[row], rng.standard_normal(state.dim)
                y = x + state.gradient[row] / 2 + noise
                value, back = target.log_density(y[:, None])[0], x - y / 2
                ratio = value - state.log_density[row] + (noise @ noise - back @ back) / 2
                if ratio > -rng.standard_exponential():
                    state.x[row], state.log_density[row], state.gradient[row] = y, value, -y
                    accepted[row] += 1
            draws[:, step], logs[:, step] = state.x, state.log_density
        counts = DivergenceCounts(accepted, block.steps - accepted)
        return state, StepInfo(block.steps, counts, draws, logs)


def test_a_kernel_with_a_gradient_needs_no_change_elsewhere(monkeypatch):
    monkeypatch.setattr(cmc.RandomWalk, "_kernel", lambda *_: Langevin())
    options = {"proposal": cmc.RandomWalk(), "vectorized": False, "threads": 2, "rng": 1}
    chains = cmc.metropolis(lambda x: -x * x / 2, 0.0, 1000, **options)
    assert_near(chains.expectation(np.square), 1)
    run = chains._run
    assert np.array_equal(run.state.gradient, -run.state.x)
    assert run.segment.counts.divergences / 1000 == pytest.approx(1 - chains.acceptance_rate)
