"""Price an arithmetic Asian call, with a geometric one as control and antithetic paths."""

import numpy as np

import cmc

SPOT, STRIKE, RATE, VOLATILITY, STEPS = 100, 100, 0.05, 0.2, 12
TIMES = np.arange(1, STEPS + 1) / STEPS
DRIFT = np.log(SPOT) + (RATE - VOLATILITY**2 / 2) * TIMES
DISCOUNT = np.exp(-RATE)


def log_prices(z):
    return DRIFT[:, None] + VOLATILITY * np.cumsum(z, axis=0) / np.sqrt(STEPS)


def arithmetic(z):
    return DISCOUNT * np.maximum(np.exp(log_prices(z)).mean(axis=0) - STRIKE, 0)


def geometric(z):
    return DISCOUNT * np.maximum(np.exp(log_prices(z).mean(axis=0)) - STRIKE, 0)


def geometric_price():
    """Return the closed form: the geometric mean is lognormal."""
    mean, sd = DRIFT.mean(), VOLATILITY * np.sqrt(np.minimum.outer(TIMES, TIMES).mean())
    d = (mean - np.log(STRIKE)) / sd
    cdf = cmc.Normal().cdf
    return DISCOUNT * (np.exp(mean + sd**2 / 2) * cdf(d + sd) - STRIKE * cdf(d))


def price_by_convolution(spacing=0.001):
    """Return a reference without sampling (Carverhill and Clewlow's recursion).

    The sum of the prices is SPOT r1 (1 + r2 (1 + ...)) for independent lognormal returns r, so
    the density of its logarithm follows from one quadrature for each step.
    """
    y = np.arange(-0.6, 3.8, spacing)
    step = cmc.Normal((RATE - VOLATILITY**2 / 2) / STEPS, VOLATILITY / np.sqrt(STEPS))
    kernel = step.pdf(y[:, None] - np.log1p(np.exp(y))) * spacing
    density = step.pdf(y)
    for _ in range(STEPS - 1):
        density = kernel @ density
    return DISCOUNT * np.maximum(SPOT * np.exp(y) / STEPS - STRIKE, 0) @ density * spacing


control = geometric, geometric_price()
methods = [
    cmc.Antithetic(),
    cmc.ControlVariates(*control),
    cmc.ControlVariates(*control, cmc.Antithetic()),
]
table = cmc.compare(arithmetic, cmc.Normal(np.zeros(STEPS), 1), methods, 10**6, rng=1)
reference = price_by_convolution()
print(table, f"\nreference {reference:.4f}")
assert all(abs(row.estimate.value - reference) < 4 * row.estimate.stderr for row in table)
