"""Genz's six families of test integrands on the unit cube, with their exact integrals.

A. Genz, "Testing multidimensional integration routines" (1984).
"""

import itertools
import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy import special

# The sum of the entries of a, which sets how hard each family is.
DIFFICULTY = {
    "oscillatory": 9.0,
    "product peak": 7.25,
    "corner peak": 1.85,
    "Gaussian": 7.03,
    "continuous": 20.4,
    "discontinuous": 4.3,
}
SMOOTH = list(DIFFICULTY)[:4]


@dataclass(frozen=True)
class Genz:
    """One member of a family, callable on a batch."""

    family: str
    a: np.ndarray
    u: np.ndarray

    @classmethod
    def random(cls, family: str, dim: int, seed: int) -> "Genz":
        rng = np.random.default_rng(seed)
        a = rng.uniform(0.1, 1, dim)
        return cls(family, a * DIFFICULTY[family] / a.sum(), rng.uniform(0.2, 0.8, dim))

    def __call__(self, x):
        a, u = self.a[:, None], self.u[:, None]
        match self.family:
            case "oscillatory":
                return np.cos(2 * np.pi * self.u[0] + np.sum(a * x, axis=0))
            case "product peak":
                return 1 / np.prod(a**-2 + (x - u) ** 2, axis=0)
            case "corner peak":
                return (1 + np.sum(a * x, axis=0)) ** -(len(a) + 1.0)
            case "Gaussian":
                return np.exp(-np.sum((a * (x - u)) ** 2, axis=0))
            case "continuous":
                return np.exp(-np.sum(a * np.abs(x - u), axis=0))
        return np.exp(np.sum(a * x, axis=0)) * np.all(x[:2] <= u[:2], axis=0)

    @property
    def integral(self) -> float:
        a, u = self.a, self.u
        match self.family:
            case "oscillatory":
                return np.cos(2 * np.pi * u[0] + a.sum() / 2) * np.prod(2 * np.sin(a / 2) / a)
            case "product peak":
                return np.prod(a * (np.arctan(a * (1 - u)) + np.arctan(a * u)))
            case "corner peak":
                return self._corner_peak()
            case "Gaussian":
                sides = special.erf(a * (1 - u)) + special.erf(a * u)
                return np.prod(math.sqrt(math.pi) / (2 * a) * sides)
            case "continuous":
                return np.prod((2 - np.exp(-a * u) - np.exp(-a * (1 - u))) / a)
        return np.prod(np.expm1(a * np.where(np.arange(len(a)) < 2, u, 1)) / a)

    def _corner_peak(self) -> float:
        """Sum over the corners in exact fractions, since the terms nearly cancel."""
        a = [Fraction(value) for value in self.a]
        corners = (c for k in range(len(a) + 1) for c in itertools.combinations(a, k))
        total = sum(Fraction((-1) ** len(c) * 2**200 // (1 + sum(c)), 2**200) for c in corners)
        return float(total / (math.factorial(len(a)) * math.prod(a)))
