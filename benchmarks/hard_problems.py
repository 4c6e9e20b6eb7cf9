"""Integrals with known values, on which error bars tend to fail.

Each family makes a member from a generator. Those that ignore it are single, named problems.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, special

import cmc


class Problem(NamedTuple):
    """A function of batches, its bounds or its distribution, and the result."""

    f: Callable[[np.ndarray], np.ndarray]
    domain: Any
    truth: float
    doubt: float = 1e-13  # the relative error of the truth

    def run(self, n, **options):
        entry = cmc.integrate if isinstance(self.domain, list) else cmc.expectation
        return entry(self.f, self.domain, n, vectorized=True, **options)


def cube(dim):
    return [(0, 1)] * dim


def normals(dim):
    return cmc.Normal(np.zeros(dim), 1)


def bumps(centres, widths, masses, low=0.0, high=1.0):
    """Return a sum of round normal densities, with these masses before the box cuts them."""
    centres = np.array(centres, float)
    dim, parts = centres.shape[1], list(zip(centres, widths, masses, strict=True))

    def f(x):
        total = 0
        for centre, width, mass in parts:
            offsets = x - centre[:, None]
            squares = np.einsum("ij,ij->j", offsets, offsets)
            total += mass * (2 * np.pi * width**2) ** (-dim / 2) * np.exp(squares / -(2 * width**2))
        return total

    truth = sum(
        mass * np.prod(special.ndtr((high - c) / width) - special.ndtr((low - c) / width))
        for c, width, mass in parts
    )
    return Problem(f, [(low, high)] * dim, truth)


def two_peaks(dim):
    mass = (math.pi / 100) ** (dim / 2)
    return bumps([[1 / 3] * dim, [2 / 3] * dim], [200**-0.5] * 2, [mass] * 2)


def camel(dim):
    return bumps([[1 / 3] * dim, [2 / 3] * dim], [0.2 / 2**0.5] * 2, [0.5] * 2)


def narrow_beside_wide():
    centres = [(-6, 2, 0, 5, -3), (5, -4, 3, 0, 2), (0, 6, -6, -5, 6)]
    return bumps(centres, [0.3, 0.8, 0.5], [0.15, 0.25, 0.6], -10, 10)


def ridge(dim=8, correlation=0.9, width=0.07):
    """Return a correlated bump, which is so far from the faces that they cut nothing off."""
    lags = np.abs(np.subtract.outer(np.arange(dim), np.arange(dim)))
    factor = np.linalg.cholesky(width**2 * correlation**lags)
    whiten = np.linalg.inv(factor)

    def f(x):
        z = whiten @ (x - 0.5)
        return np.exp(np.einsum("ij,ij->j", z, z) / -2)

    return Problem(f, cube(dim), (2 * np.pi) ** (dim / 2) * np.prod(factor.diagonal()), 1e-10)


def circles():
    def ring(x, y):
        return y**3 * np.exp(-250 * np.abs((y - 0.6) ** 2 + (x - 0.4) ** 2 - 1 / 16))

    return Problem(lambda x: ring(*x) + ring(*1 - x), cube(2), 0.0136847, 2e-5)


def keister():
    def f(x):
        squares = np.sum(x * x, axis=0)
        return np.cos(np.sqrt(squares)) * np.exp(-squares)

    return Problem(f, [(-np.inf, np.inf)] * 9, -71.63323428, 1e-9)


def watson():
    return Problem(
        lambda x: 1 / (np.pi**3 * (1 - np.prod(np.cos(x), axis=0))),
        [(0, np.pi)] * 3,
        1.39320393,
        1e-8,
    )


def tip():
    def f(z):
        return (z[1] > z[0] ** 2 / 4 + 2) & (z[0] > 1.5 + z[1] / 8)

    return Problem(f, normals(2), 2.24994e-5, 5e-6)


def log_prices(z, rate=0.05, volatility=0.2):
    step = 1 / len(z)
    return np.cumsum((rate - volatility**2 / 2) * step + volatility * step**0.5 * z, axis=0)


def call_on_lognormal(mean, sd, strike):
    """Return E max(exp(N(mean, sd)) - strike, 0)."""
    low = (mean - math.log(strike)) / sd
    return math.exp(mean + sd * sd / 2) * special.ndtr(low + sd) - strike * special.ndtr(low)


def geometric_asian(steps, strike=1.0):
    def f(z):
        return 100 * math.exp(-0.05) * np.maximum(np.exp(log_prices(z).mean(axis=0)) - strike, 0)

    mean = 0.03 * (steps + 1) / (2 * steps)
    sd = 0.2 * math.sqrt((steps + 1) * (2 * steps + 1) / 6) / steps
    return Problem(f, normals(steps), 100 * math.exp(-0.05) * call_on_lognormal(mean, sd, strike))


def arithmetic_asian():
    def f(z):
        return 100 * math.exp(-0.05) * np.maximum(np.exp(log_prices(z)).mean(axis=0) - 1, 0)

    return Problem(f, normals(64), 5.8366, 7e-5)


def power(exponent):
    return Problem(lambda x: x[0] ** -exponent, cube(1), 1 / (1 - exponent))


def random_peaks(rng):
    dim, count = rng.integers(2, 7), rng.integers(2, 5)
    widths = np.exp(rng.uniform(math.log(0.04), math.log(0.15), count))
    return bumps(rng.uniform(0.15, 0.85, (count, dim)), widths, rng.uniform(0.2, 1, count))


def random_pole(rng):
    """Return a pole or a cusp along one axis, at a face or inside."""
    dim, exponent = rng.integers(1, 4), rng.uniform(-0.3, 0.6)
    at = rng.choice([0, rng.random()])
    truth = (at ** (1 - exponent) + (1 - at) ** (1 - exponent)) / (1 - exponent) + (dim - 1) / 2
    return Problem(lambda x: np.abs(x[0] - at) ** -exponent + x[1:].sum(axis=0), cube(dim), truth)


def random_corner(rng):
    """Return a product of poles, which meet in a corner."""
    exponents = rng.uniform(0.05, 0.45, (rng.integers(2, 6), 1))
    truth = float(np.prod(1 / (1 - exponents)))
    return Problem(lambda x: np.prod(x**-exponents, axis=0), cube(len(exponents)), truth)


def random_wedge(rng):
    """Return the chance of lying beyond two lines, far out."""
    first, angle, level = rng.uniform(0, 2 * np.pi), rng.uniform(0.3, 1.6), rng.uniform(1.2, 2.6)
    faces = np.array([[np.cos(a), np.sin(a)] for a in (first, first + angle)])

    def beyond_second(t):
        chance = special.ndtr((np.cos(angle) * t - level) / np.sin(angle))
        return chance * math.exp(-t * t / 2) / math.sqrt(2 * math.pi)

    truth = integrate.quad(beyond_second, level, level + 12, epsabs=0, epsrel=1e-10)[0]
    return Problem(lambda z: (faces @ z > level).all(axis=0), normals(2), truth, 1e-9)


def random_call(rng):
    """Return a European call, whose kink and tail lie in a few strata."""
    sd, strike = rng.uniform(0.1, 0.6), rng.uniform(0.8, 1.5)
    truth = call_on_lognormal(0, sd, strike)
    return Problem(lambda z: np.maximum(np.exp(sd * z[0]) - strike, 0), normals(1), truth)


def random_far_bump(rng):
    dim = rng.integers(1, 4)
    centre = rng.normal(0, 1, dim) * 10 ** rng.uniform(0, 2.5)
    width = np.linalg.norm(centre) * 10 ** rng.uniform(-1.3, 0)
    return bumps([centre], [width], [1], -np.inf, np.inf)


def random_wide_bump(rng):
    """Return a bump of ordinary size on top of a far wider one."""
    origin = np.zeros((2, rng.integers(1, 3)))
    return bumps(origin, [1, 10 ** rng.uniform(1, 3.5)], [1, 1], -np.inf, np.inf)


def random_product(rng):
    """Return a lognormal of a hundred normals or more, of which the first matter most."""
    slopes = rng.normal(0, 1, dim := rng.integers(100, 160)) / np.arange(1, dim + 1) ** 0.5
    slopes *= rng.uniform(0.5, 2) / np.linalg.norm(slopes)
    return Problem(lambda z: np.exp(slopes @ z), normals(dim), math.exp(slopes @ slopes / 2))


FAMILIES = {
    "two peaks, 8-D": lambda rng: two_peaks(8),
    "ridge, 8-D": lambda rng: ridge(),
    "camel, 4-D": lambda rng: camel(4),
    "camel, 8-D": lambda rng: camel(8),
    "camel, 16-D": lambda rng: camel(16),
    "circles": lambda rng: circles(),
    "narrow beside wide": lambda rng: narrow_beside_wide(),
    "Keister": lambda rng: keister(),
    "Watson": lambda rng: watson(),
    "the tip of a region": lambda rng: tip(),
    "x^-0.4": lambda rng: power(0.4),
    "x^-0.5": lambda rng: power(0.5),
    "Asian call, 64 dates": lambda rng: arithmetic_asian(),
    "Asian call, 252 dates": lambda rng: geometric_asian(252),
    "random peaks": random_peaks,
    "random ridges": lambda rng: ridge(rng.integers(2, 7), rng.uniform(0.6, 0.99), 0.06),
    "random poles": random_pole,
    "random corners": random_corner,
    "random wedges": random_wedge,
    "random calls": random_call,
    "random far bumps": random_far_bump,
    "random wide bumps": random_wide_bump,
    "random products, 100-D and more": random_product,
}
