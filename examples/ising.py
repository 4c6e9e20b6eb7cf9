"""The Ising model on a 4 x 4 torus: discrete states, checked against all 65,536 of them."""

import itertools

import numpy as np

import cmc

SIDE, COUPLING = 4, 0.3
SITES = np.arange(SIDE * SIDE).reshape(SIDE, SIDE)
RIGHT, BELOW = (np.roll(SITES, -1, axis).ravel() for axis in (1, 0))


def energy(spins):
    return -np.sum(spins * (spins[RIGHT] + spins[BELOW]), axis=0)


def observables(spins):
    return np.array([energy(spins), np.abs(np.sum(spins, axis=0))]) / SITES.size


def flip(spins, rng):
    """Flip one spin, and half the time all of them, which costs no energy. It is symmetric."""
    spins[rng.integers(SITES.size)] *= -1
    return spins if rng.random() < 0.5 else -spins, 0.0


start = np.ones(SITES.size, int)
chains = cmc.metropolis(lambda s: -COUPLING * energy(s), start, 2000, thin=10, proposal=flip, rng=1)
estimate = chains.expectation(observables)

states = np.array(list(itertools.product([-1, 1], repeat=SITES.size))).T
exact = np.average(observables(states), axis=1, weights=np.exp(-COUPLING * energy(states)))
print(f"energy and magnetisation per site {estimate}, exact {exact.round(4)}")
assert (np.abs(estimate.value - exact) < 4 * estimate.stderr).all()
