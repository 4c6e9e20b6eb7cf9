"""Check very many normals and exponentials for their tail counts and serial correlation.

Usage: python tools/tails.py [count]

Every figure is printed as a z-score, and the exit status is 1 if any is beyond 4.5.
"""

import math
import sys

import numpy as np
from scipy import stats

import cmc

CHUNK = 2**16
LAGS = 1, 8, 16, 8192
SIGMAS = 3, 4, 4.5, 5, 5.5, 6


def scores(draw, law, count: int) -> dict[str, float]:
    """Return z-scores. A tail is named by the sigmas at which a normal's is as rare."""
    chances = 2 * stats.norm.sf(SIGMAS)
    symmetric = law.median() == 0
    edges = law.isf(chances / 2 if symmetric else chances)
    mean, chunks = law.mean(), count // CHUNK
    x, tails, products = np.empty(CHUNK), np.zeros(len(edges), int), np.zeros(len(LAGS))
    for _ in range(chunks):
        draw(out=x)
        sizes = np.abs(x) if symmetric else x
        tails += (sizes[sizes > edges[0], None] > edges).sum(axis=0)
        x -= mean
        products += [x[:-lag] @ x[lag:] for lag in LAGS]
    found = {}
    for sigma, seen, expected in zip(SIGMAS, tails, chunks * CHUNK * chances, strict=True):
        level = stats.poisson.cdf(seen, expected) - stats.poisson.pmf(seen, expected) / 2
        found[f"{sigma} sigma ({seen:,} for {expected:,.1f})"] = stats.norm.ppf(level)
    for lag, total in zip(LAGS, products, strict=True):
        found[f"lag {lag}"] = total / math.sqrt(chunks * (CHUNK - lag))
    return found


if __name__ == "__main__":
    total, rng = int(float(sys.argv[1])) if sys.argv[1:] else 10**10, cmc.default_rng(0)
    worst = 0.0
    for sampler, distribution in (
        (rng.standard_normal, stats.norm()),
        (rng.standard_exponential, stats.expon()),
    ):
        for label, z in scores(sampler, distribution, total).items():
            print(f"{sampler.__name__:21} {label:45} {z:+.2f}", flush=True)
            worst = max(worst, abs(z))
    sys.exit(bool(worst > 4.5))
