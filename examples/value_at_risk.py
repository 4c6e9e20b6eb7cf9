"""A portfolio's value-at-risk and expected shortfall. With normal returns both are known."""

from statistics import NormalDist

import numpy as np

import cmc

holdings = np.array([500_000, 300_000, 200_000])
volatility = np.array([0.012, 0.02, 0.004])
correlation = np.array([[1, 0.6, -0.2], [0.6, 1, -0.1], [-0.2, -0.1, 1]])
returns = cmc.MultivariateNormal(np.zeros(3), correlation * np.outer(volatility, volatility))

loss = cmc.expectation(lambda r: -holdings @ r, returns, method="sobol", keep=True, rng=1).samples
at_risk, shortfall = loss.quantile(0.99), loss.shortfall(0.99)
print(f"99% value-at-risk {at_risk:,.0f}, expected shortfall {shortfall:,.0f}")

sd, z = np.sqrt(holdings @ returns.cov @ holdings), NormalDist().inv_cdf(0.99)
assert abs(at_risk.value - sd * z) < 4 * at_risk.stderr
assert abs(shortfall.value - sd * NormalDist().pdf(z) / 0.01) < 4 * shortfall.stderr
