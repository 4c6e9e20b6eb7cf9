"""The hats of csrc/samplers/counts.h cover their laws, and the sure regions lie under them.

A fault of a fraction of a percent on a sliver is beyond any sample, so this computes it.
"""

import numpy as np
from scipy import stats

U = np.linspace(-0.5, 0.5, 40_001)[1:-1]
MARGIN = 0.5 - abs(U)
MEANS = np.r_[np.arange(40, 140, 0.37), 300.5, 2000.25]


def assert_sound(law, a, b, centre, area, sure):
    counts, places = np.unique(np.floor((2 * a / MARGIN + b) * U + centre), return_inverse=True)
    chance = law.pmf(counts)[places] * (a / MARGIN**2 + b) / area
    assert chance.max() <= 1
    assert chance[MARGIN >= 0.07].min() >= sure


def test_poisson():
    for mean in MEANS:
        b = 0.931 + 2.53 * mean**0.5
        area, sure = 1.005 * (1.1239 + 1.1328 / (b - 3.4)), (0.9277 - 3.6224 / (b - 2)) / 1.005
        sure *= 0.99 if mean < 128 else 1
        assert_sound(stats.poisson(mean), -0.059 + 0.02483 * b, b, mean + 0.43, area, sure)


def test_binomial():
    for mean, p in zip(MEANS, np.resize([0.5, 0.41, 0.23, 0.05, 1e-6], len(MEANS)), strict=True):
        n = int(mean / p) + 1
        law = stats.binom(n, p)
        b = 1.15 + 2.53 * law.std()
        area = (2.83 + 5.1 / b) * law.std() * law.pmf(int((n + 1) * p))
        assert_sound(law, -0.0873 + 0.0248 * b + 0.01 * p, b, n * p + 0.5, area, 0.92 - 4.2 / b)
