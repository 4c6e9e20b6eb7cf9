"""How often the 95% interval of `Chains.expectation` holds the truth.

Usage: python -m benchmarks.chain_coverage [runs]
"""

import sys
import warnings

import numpy as np

import cmc


def log_density(x, y):
    """Return that of a gamma(3) x, with y normal about x."""
    return np.where(x > 0, 2 * np.log(np.abs(x)) - x - (y - x) ** 2 / 2, -np.inf)


def coverage(seeds, n=2000):
    """Return the share of runs that held the truth, for E[x], E[y^2] and P(x < 1)."""
    truth, held = np.array([3, 13, 1 - 2.5 / np.e]), []
    for seed in seeds:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", cmc.MonteCarloWarning)
            chains = cmc.metropolis(log_density, [1, 0], n, rng=seed)
            low, high = chains.expectation(lambda x, y: np.array([x, y * y, x < 1])).interval()
        held.append((low <= truth) & (truth <= high))
    return np.mean(held, axis=0)


if __name__ == "__main__":
    print("E[x], E[y^2], P(x < 1):", coverage(range(int(sys.argv[1]) if sys.argv[1:] else 500)))
