"""Functions that other processes can import."""

import os
import random

import numba
import numpy as np
from scipy import stats

BARRIER = 0.5
OWN = np.random.default_rng(7)
SHIFTED = 2 * stats.Normal(mu=10, sigma=2) + 1

# Reductions that neither the tracer nor its hook can see.
unseen_max = numba.njit(lambda x: x.max())
unseen_min = numba.njit(lambda x: x.min())


def capped(x):
    return x[1] * (unseen_max(x) < 0.9999)


def guarded(x):
    return np.where(unseen_min(x) < -2.5, -np.inf, -np.sum(x * x, axis=0) / 2)


def above_barrier(x):
    return 1.0 * (x > BARRIER)


def tilted(x):
    return -BARRIER * x * x


def with_a_law(x, law):
    return law.pdf(20 + x)


def record(folder, value):
    with open(os.path.join(folder, str(os.getpid())), "a") as file:
        print(value, file=file)
    return value


NOISES = {
    "args": lambda rng: rng.random(),
    "a global": lambda rng: OWN.random(),
    "random": lambda rng: random.random(),
    "np.random": lambda rng: np.random.random(),
}


def seed_everything():
    random.seed(0)
    np.random.seed(0)


def rarely_noisy(x, noise, rng, folder):
    return record(folder, NOISES[noise](rng)) if x > 0.99 else 0.5


@numba.cfunc("float64(float64)", error_model="numpy")
def saturating(x):
    return 1 + x / (1 + 1 / max(x - 0.5, 0.0))
