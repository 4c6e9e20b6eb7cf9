"""The distribution objects against SciPy's and NumPy's."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.stats import sampling

import cmc
from benchmarks.timing import duel, duel_table, peer

N = 65_536


class Quartic:
    """exp(-x^4) in the form that is fastest for SciPy, which calls it point by point."""

    def pdf(self, x):
        return math.exp(-(x**4))


def quartic(x):
    return np.exp(-np.square(x * x))


def beta_2_5(x):
    rest = (1 - x) ** 2
    return 30 * x * rest * rest


def rejection_by_hand(rng, n, maximum=2.5):
    parts, missing = [], n
    while missing > 0:
        x = rng.random(int(missing * maximum * 1.02) + 16)
        parts.append(x[rng.random(len(x)) * maximum < beta_2_5(x)])
        missing -= len(parts[-1])
    return np.concatenate(parts)[:n]


def rejection_in_threads() -> None:
    law, n = cmc.Rejection.box(beta_2_5, (0, 1), 2.5, jit=True), 2_000_000
    with ThreadPoolExecutor(2) as pool:
        duel(
            "the same with `jit=True`, two Python threads",
            lambda: list(pool.map(law.sample, [n, n], [1, 2])),
            "one thread",
            lambda: list(map(law.sample, [n, n], [1, 2])),
            2 * n,
            4,
        )


def main() -> None:
    ours, theirs = cmc.default_rng(1), np.random.default_rng(1)
    weights = theirs.random(1000)
    mean, cov = np.zeros(10), 0.9 ** abs(np.subtract.outer(range(10), range(10)))
    urn = sampling.DiscreteAliasUrn(weights, random_state=theirs)
    inverse = sampling.NumericalInversePolynomial(Quartic(), random_state=theirs)
    rows = {
        "`Categorical`, 1,000 weights": (
            cmc.Categorical(weights),
            "`DiscreteAliasUrn`",
            lambda: urn.rvs(N),
        ),
        "`NumericalInverse` of exp(-x^4)": (
            cmc.NumericalInverse(quartic),
            "`NumericalInversePolynomial`",
            lambda: inverse.rvs(N),
        ),
        "`MultivariateNormal`, d = 10": (
            cmc.MultivariateNormal(mean, cov),
            'NumPy, `method="cholesky"`',
            lambda: theirs.multivariate_normal(mean, cov, N, method="cholesky"),
        ),
        "`Rejection.box`, beta(2, 5)": (
            cmc.Rejection.box(beta_2_5, (0, 1), 2.5),
            "vectorised by hand",
            lambda: rejection_by_hand(theirs, N),
        ),
    }
    duel_table("Distributions, 65,536 draws, ns per draw")
    for label, (law, rival, job) in rows.items():
        duel(label, lambda law=law: law.sample(N, ours), rival, job, N)
    if peer("numba"):
        rejection_in_threads()

    duel_table("Set-up of `NumericalInverse` for exp(-x^4), µs")
    for label, pdf in ("NumPy density", quartic), ("pure-Python density", Quartic().pdf):
        duel(
            label,
            lambda pdf=pdf: cmc.NumericalInverse(pdf),
            "`NumericalInversePolynomial`",
            lambda: sampling.NumericalInversePolynomial(Quartic()),
            1000,
        )
