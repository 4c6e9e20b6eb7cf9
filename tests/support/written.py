"""Small functions as people write them, on the unit cube of three dimensions or on (0, 1).

ONE_POINT must give what a loop over the points gives. EITHER works on a point and on a batch, and
must stay batched. BATCHES_ONLY must give what each point gives in a batch of its own.
"""

import bisect
import functools
import math
import statistics
from dataclasses import dataclass

import numba
import numpy as np
import pandas as pd
from numpy import asarray
from scipy import integrate, interpolate, linalg, optimize, spatial, special, stats

W = np.array([0.5, 0.3, 0.2])
A = np.array([[2.0, 0.3, 0.0], [0.3, 1.0, 0.2], [0.0, 0.2, 1.5]])
GRID = np.linspace(0, 1, 53)  # as long as the batch that is traced
SPLINE = interpolate.CubicSpline(GRID, np.sin(3 * GRID))
NORMAL = stats.multivariate_normal([0.5] * 3, A / 10)
GAMMA = stats.gamma(2)
KDE = stats.gaussian_kde(np.random.default_rng(0).random((3, 20)))
TABLE = pd.DataFrame({"t": [1.0, 2.0, 3.0], "cash": [5.0, 5.0, 105.0]})
BUFFER = np.empty(2**17)

c_norm = numba.njit(lambda x: np.sqrt(np.sum(x * x)))
c_max = numba.njit(lambda x: x.max())


def knock_out(x):
    path = 100 * np.exp(np.cumsum(0.1 * special.ndtri(x), axis=0))
    return np.maximum(path[-1] - 100, 0) * (path.max() < 190)


def knock_in(x):
    path = np.cumsum(np.asarray(x), axis=0)
    return path[-1] + 50 * np.any(path > 2.85)


def guard(x):
    if np.any(x > 0.9995):
        return 0.0
    return x[0] * x[1]


def guard_after_conversion(x):
    x = np.array(x, dtype=float)
    if (x < 0.0005).any():
        return -5.0
    return np.log1p(x[2])


def shortcut(x):
    if np.allclose(x, 0.5, atol=0.05):
        return 100.0
    return x[0]


def with_try(x):
    try:
        return math.log(x[0] - 0.1)
    except ValueError:
        return 0.0


def with_while(x):
    steps, level = 0, x[0] + 0.01
    while level < 1:
        steps, level = steps + 1, 2 * level
    return steps


def normalised_in_place(x):
    x /= np.sum(x)
    return x[0]


def clipped_in_place(x):
    x[x > 0.9999] = 0.0
    return x[0] + x[1]


def by_mask(x):
    out = np.zeros_like(x)
    large = x > 0.3
    out[large] = np.log(x[large])
    return out


def by_index(x):
    out = np.zeros(x.shape[1])
    hit = np.flatnonzero(x[0] > 0.9)
    out[hit] = x[1, hit]
    return out


def skips_empty_work(x):
    out, far = np.ones(x.shape[1]), x[0] > 0.999
    if far.any():
        out[far] = 50
    return out


def shifted_for_safety(x):
    top = x.max()
    return top + np.log(np.exp(x[:2, :] - top).sum(axis=0))


def two_branches(x):
    return math.hypot(x[0], x[1]) if x.ndim == 1 else np.hypot(x[0], x[1])


def stepped(x):
    level = 1.0
    for shock in x:
        level = level * (1 + 0.1 * (shock - 0.5))
    return level


def into_one_buffer(x):
    return np.multiply(x[0], x[1], out=BUFFER[: x.shape[1]])


def inside(x):
    return np.linalg.norm(np.asarray(x) - 0.5) < 0.06


@functools.lru_cache
def cached(k):
    return math.factorial(k)


@dataclass
class Payoff:
    strike: float
    calls: int = 0

    def __call__(self, x):
        self.calls += 1
        return np.maximum(x[0] - self.strike, 0)

    def worst_of(self, x):
        return x[0] + 20 * (np.min(np.asarray(x)) > 1 - self.strike / 5)


ONE_POINT = {
    "a ball by norm": lambda x: x[0] + 10 * (np.linalg.norm(x - 0.5) < 0.2),
    "a tiny ball": lambda x: x[0] + 1e3 * (np.linalg.norm(x - 0.5) < 0.05),
    "a tiny ball in a helper": lambda x: x[0] + 1e3 * inside(x),
    "a tiny ball by SciPy": lambda x: x[0] + 1e3 * (linalg.norm(x - 0.3) < 0.06),
    "a ball in C": lambda x: x[0] + 10 * (c_norm(x - 0.5) < 0.2),
    "a maximum in C": lambda x: x[1] * (c_max(x) < 0.9999),
    "max": lambda x: x[1] * (np.max(x) < 0.999),
    "max after asarray": lambda x: x[1] * (np.max(np.asarray(x)) < 0.999),
    "max after a bare asarray": lambda x: x[1] + 9 * (asarray(x).min() < 1e-4),
    "min as a method": lambda x: x[1] + 9 * (x.min() > 0.9),
    "a ufunc's reduce": lambda x: x[1] + 9 * (np.add.reduce(x, axis=None) < 0.2),
    "all": lambda x: x[0] + 50 * np.all(x > 0.9),
    "where on all": lambda x: np.where((x < 0.1).all(), 50, x[2]),
    "a sum under a threshold": lambda x: x[0] + 50 * (np.sum(x) < 0.2),
    "a product over a threshold": lambda x: x[0] + 50 * (np.prod(x) > 0.85),
    "a small spread": lambda x: x[0] + 50 * (np.std(x) < 0.005),
    "a small range": lambda x: x[0] + 50 * (np.ptp(x) < 0.01),
    "a high median": lambda x: x[0] + 50 * (np.median(x) > 0.99),
    "a quantile": lambda x: x[0] + 50 * (np.quantile(x, 0.1) > 0.9),
    "a clipped excess": lambda x: x[0] + 50 * max(0.1 - np.mean(x), 0),
    "a count": lambda x: x[0] + 50 * (np.count_nonzero(x > 0.9) == 3),
    "a count by len": lambda x: x[0] + 50 * len(x[x > 0.9999]),
    "a count by size": lambda x: x[0] + 50 * x[x < 1e-4].size,
    "claims over a limit": lambda x: x[0] + 50 * x[x > 0.9999].sum(),
    "the largest by sorting": lambda x: x[0] + 50 * (np.sort(x, axis=None)[0] > 0.9),
    "the middle by sorting": lambda x: np.sort(x)[1],
    "a running sum": lambda x: x[0] + 9 * (np.cumsum(x)[-1] < 0.2),
    "argmax": lambda x: x[0] * (x.argmax() == 0),
    "vdot": lambda x: x[0] + 50 * (np.vdot(x, x) < 0.02),
    "logsumexp": lambda x: x[0] + 50 * (special.logsumexp(x) < 1.15),
    "softmax": lambda x: special.softmax(x)[0],
    "a centred coordinate": lambda x: x[0] - x.mean(),
    "its own size": lambda x: x[0] * x.size,
    "a quadratic form": lambda x: np.exp(-x @ A @ x),
    "weights by broadcasting": lambda x: np.sum(W * x),
    "a knock-out option": knock_out,
    "a knock-in option": knock_in,
    "a guard": guard,
    "a guard after conversion": guard_after_conversion,
    "a shortcut": shortcut,
    "a method": Payoff(0.5).worst_of,
    "a partial": functools.partial(lambda r, x: x[0] + 50 * (np.hypot.reduce(x.ravel()) < r), 0.1),
    "math": lambda x: math.exp(-x[0]) * math.cos(x[1]),
    "a conditional": lambda x: x[0] if x[1] > 0.5 else x[2],
    "a chained comparison": lambda x, y, z: 0.2 < x < y < z,
    "and, or": lambda x, y, z: (x > 0.5 and y > 0.5) or z < 0.1,
    "built-in max": lambda x: max(x),
    "sorted": lambda x: sorted(x)[1],
    "statistics": lambda x: statistics.fmean(x),
    "try": with_try,
    "while": with_while,
    "a cache": lambda x: cached(int(5 * x[0])),
    "a dict": lambda x: {0: 1.0, 1: 4.0}[round(x[0])],
    "bisect": lambda x: bisect.bisect([0.2, 0.7], x[0]),
    "a rare inversion": lambda x: 1.0 * ~(x[0] > 0.5) if x[1] > 0.99 else 0.5,
    "in place": normalised_in_place,
    "a matrix": lambda x: np.linalg.det(A + np.diag(x)),
    "an outer product": lambda x: np.outer(x, x),
    "a distance": lambda x: spatial.distance.euclidean(x, W),
    "a normal density": NORMAL.pdf,
    "a root": lambda x: optimize.brentq(lambda t: t**3 - x[0], 0, 1),
    "a trapezoid": lambda x: integrate.trapezoid(np.exp(-x[0] * GRID), GRID),
    "a Series": lambda x: pd.Series(x).cummax().iloc[1],
    "a DataFrame's maximum": lambda x: x[0] + 50 * (pd.DataFrame(x).to_numpy().max() < 0.1),
    "a bond": lambda x: (TABLE.cash.to_numpy() * np.exp(-x[0] * TABLE.t.to_numpy())).sum(),
    "one element": lambda x: np.atleast_1d(x[0] + 50 * (np.sum(x) < 0.2)),
    "a vector with a rare part": lambda x: np.array([x[0], x[1] + 50 * (x.max() < 0.1)]),
    "complex with a rare part": lambda x: np.exp(1j * x[0]) + 50 * (np.sum(x**2) < 0.02),
}

EITHER = {
    "a polynomial": lambda x: x[0] ** 3 - 2 * x[1] * x[2],
    "separate arguments": lambda x, y, z: np.sin(x) * y + z,
    "a sum over axis 0": lambda x: np.exp(-np.sum(x**2, axis=0)),
    "a norm over axis 0": lambda x: x[0] + 10 * (np.linalg.norm(x - 0.5, axis=0) < 0.2),
    "the same after asarray": lambda x: np.asarray(x).max(axis=0) < 0.9,
    "all over axis 0": lambda x: np.all(x > 0.3, axis=0),
    "built-in sum": lambda x: sum(t * t for t in x),
    "math.prod": lambda x: math.prod(x),
    "a loop over steps": stepped,
    "a path's maximum": lambda x: np.cumsum(x - 0.5, axis=0).max(axis=0),
    "sorted coordinates": lambda x: np.sort(x, axis=0)[1],
    "differences": lambda x: np.abs(np.diff(x, axis=0)).sum(axis=0),
    "a matrix product": lambda x: np.sum(x * (A @ x), axis=0),
    "dot": lambda x: np.dot(W, x),
    "einsum": lambda x: np.einsum("i...,ij,j...", x, A, x),
    "a solve": lambda x: np.linalg.solve(A, x)[0],
    "SciPy's solve": lambda x: linalg.solve_triangular(A, x)[0],
    "where": lambda x: np.where(x[0] > x[1], x[2], 0),
    "select": lambda x: np.select([x[0] < 0.2, x[0] < 0.7], [1, x[1]], 3),
    "clip": lambda x: np.clip(x[0] - x[1], 0, 0.5),
    "masks": lambda x: 1.0 * ((x[0] > 0.2) & ~(x[1] > 0.7)),
    "interp": lambda x: np.interp(x[0], GRID, GRID**2),
    "data of the traced length": lambda x: x[0] * GRID.mean() + np.sum(GRID),
    "a table": lambda x: W[np.searchsorted([0.3, 0.6], x[0])],
    "polyval": lambda x: np.polyval(W, x[0]),
    "a spline": lambda x: SPLINE(x[1]),
    "special functions": lambda x: special.erf(x[0]) * special.gammaln(1 + x[1]),
    "logsumexp over axis 0": lambda x: special.logsumexp(x, axis=0),
    "a frozen law": lambda x: GAMMA.pdf(x[0]),
    "a law's quantile": lambda x: stats.norm.ppf(x[0]) ** 2,
    "a normal density, transposed": lambda x: NORMAL.pdf(x.T),
    "a kernel density": KDE,
    "a column of a table": lambda x: x[0] * TABLE.cash.sum(),
    "np.vectorize": np.vectorize(lambda x, y, z: x if y > z else 0.0),
    "an object with a counter": Payoff(0.5),
    "a branch for each form": two_branches,
    "clipped in place": clipped_in_place,
    "single precision": lambda x: np.exp(x.astype(np.float32)).sum(axis=0),
    "cancellation": lambda x: (np.exp(x[0] ** 5) - 1) / x[0],
    "a tuple": lambda x: (x[0], x[0] * x[1]),
    "complex": lambda x: np.exp(1j * np.sum(x, axis=0)),
}

BATCHES_ONLY = {
    "rows by slices": lambda x: x[0, :] * x[1, :],
    "a column of weights": lambda x: np.sum(W[:, None] * x, axis=0),
    "transposed": lambda x: x.T.sum(axis=1),
    "a loop over points": lambda x: np.array([max(point) for point in x.T]),
    "indices": by_index,
    "skips empty work": skips_empty_work,
    "shifted for safety": shifted_for_safety,
    "one buffer": into_one_buffer,
    "cdist": lambda x: spatial.distance.cdist(x.T, A).min(axis=1),
    "a DataFrame": lambda x: pd.DataFrame(x.T, columns=list("abc")).pipe(lambda t: t.a * t.b),
}

# On a scalar domain.
ON_A_LINE = {
    "a mask": by_mask,
    "piecewise": lambda x: np.piecewise(x, [x < 0.5], [np.sin, np.cos]),
    "a ufunc": special.erf,
    "a law's own density": GAMMA.pdf,
}
