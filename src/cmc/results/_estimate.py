"""The result of every estimator."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cmc import _plots
from cmc._functions.layout import Layout
from cmc._native import vmath
from cmc._native.moments import from_parts
from cmc._support import check_version, one_of, public
from cmc._table import Table
from cmc._typing import Array, Floats, Ints, Values
from cmc.results._student import t_multiplier
from cmc.results._text import with_error

PICKLE_VERSION = 1
DETAILS = "ess", "normalizer", "log_normalizer", "coefficients", "adapted", "method", "_is_log"


class History(NamedTuple):
    """The estimate as it stood after each of several numbers of evaluations."""

    n: Ints
    value: Array
    stderr: Floats


def check_level(level: float) -> float:
    """Return a confidence level as a float."""
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level!r}")
    return float(level)


def _reach(rows: Floats, level: float, method: str) -> Floats:
    """Return the half-widths of the intervals."""
    stderr: Floats = rows[1]
    if one_of("method", method, "t", "chebyshev") == "chebyshev":
        return stderr / math.sqrt(1 - level)
    distinct, index = np.unique(rows[2], return_inverse=True)
    multipliers: Floats = np.array([t_multiplier(level, dof) for dof in distinct.tolist()])[index]
    return stderr * multipliers


@public
class Estimate:
    """A Monte Carlo result with its error bar. Estimators make these; users do not.

    Attributes
    ----------
    value : float, complex or ndarray
        The estimate, shaped like one value of the function.
    stderr : float or ndarray
        Its standard error. For a complex value, that of the distance from the truth.
    n : int
        The evaluations of the function that were spent on it.
    warnings : list of str
        Reasons to doubt it. Each was also issued as a `MonteCarloWarning`.
    converged : bool
        False if a tolerance was asked for and not reached.
    ess : float or None
        The effective sample size, for `SelfNormalizedImportance` and for chains.
    normalizer, log_normalizer : Estimate or None
        For `SelfNormalizedImportance`, the target's normalising constant over the proposal's.
    coefficients : ndarray or None
        For `ControlVariates`, those that were used.
    adapted : method or None
        For `Adaptive` and `Vegas`, a method that reuses what was learned.
    method : str or None
        What chose the points, by the name that `method=` takes: for `Auto`, its choice.

    Examples
    --------
    >>> estimate = cmc.integrate(np.sin, (0, np.pi), 10**6, rng=1)
    >>> low, high = estimate.interval(0.999)
    >>> low < 2 < high
    True
    """

    ess: float | None = None
    normalizer: Estimate | None = None
    log_normalizer: Estimate | None = None
    coefficients: Floats | None = None
    adapted: Any = None
    method: str | None = None
    _is_log = False

    def __init__(
        self,
        layout: Layout,
        rows: Floats,
        n: int,
        warnings: Sequence[str] = (),
        converged: bool = True,
    ) -> None:
        self._layout = layout
        self._rows = rows  # mean, standard error and degrees of freedom of each real component
        self.n = n
        self.warnings = list(warnings)
        self.converged = converged
        self._history = [(n, rows)]

    @property
    def value(self) -> Values:
        """The estimate."""
        return self._layout.from_rows(self._rows[0])

    @property
    def stderr(self) -> Values:
        """The standard error."""
        return abs(self._layout.from_rows(self._rows[1]))

    @property
    def dof(self) -> Values:
        """The degrees of freedom of the standard error."""
        fewest = self._rows[2].reshape(-1, self._layout.size).min(axis=0)
        return Layout(self._layout.shape).from_rows(fewest)

    @property
    def history(self) -> History:
        """The arrays `n`, `value` and `stderr` along the run, up to four times per doubling.

        Strata give an estimate only when all have been visited, so they may have one entry.
        """
        counts, states = zip(*self._history, strict=True)
        value, stderr = (np.array([self._layout.from_rows(s[i]) for s in states]) for i in (0, 1))
        return History(np.array(counts), value, np.abs(stderr))

    @staticmethod
    def pool(estimates: Iterable[Estimate]) -> Estimate:
        """Combine independent estimates of one quantity, each weighted by its `n`.

        Weights from the error bars would be biased, since a run that misses a peak also reports
        a small error.

        Examples
        --------
        >>> cmc.Estimate.pool(cmc.integrate(np.sin, (0, 1), 500, rng=seed) for seed in (1, 2)).n
        1000
        """
        runs = list(estimates)
        if not runs or not all(isinstance(run, Estimate) for run in runs):
            raise TypeError(f"estimates must hold one Estimate or more, not {runs!r:.80}")
        if len({(run._layout, run._is_log) for run in runs}) > 1:
            raise ValueError(
                "estimates must have one shape, and be all real, complex or logarithms"
            )
        noisy = [run._rows.tobytes() for run in runs if np.any(run.stderr)]
        if len(set(noisy)) < len(noisy):
            raise ValueError("estimates must be independent, but two are identical: vary the seed")
        nothing = np.empty((2, runs[0]._layout.rows, 0))
        tables, is_log = np.array([run._rows for run in runs]), runs[0]._is_log
        if is_log:  # it is the numbers that are unbiased
            top = np.maximum(tables[:, 0].max(axis=0), -1e300)
            tables[:, 0] = np.exp(tables[:, 0] - top)
            tables[:, 1] *= tables[:, 0]
        pairs = zip(runs, tables, strict=True)
        parts = (from_parts(r.n, False, rows * [[1], [r.n], [1]], nothing) for r, rows in pairs)
        total = functools.reduce(lambda a, b: a.merge(b), parts)
        warnings = dict.fromkeys(text for run in runs for text in run.warnings)
        rows, n = total.table.copy(), sum(run.n for run in runs)
        rows[1] /= n
        if is_log:
            rows[:2] = vmath.log(rows[0]) + top, rows[1] / np.maximum(rows[0], 1e-300)
        pooled = Estimate(runs[0]._layout, rows, n, list(warnings), all(r.converged for r in runs))
        pooled._is_log = is_log
        return pooled

    def interval(self, level: float = 0.95, method: str = "t") -> tuple[Values, Values]:
        """Return the ends of a confidence interval, for each real component on its own.

        Parameters
        ----------
        level : float, optional
            The probability that the interval holds the truth.
        method : {"t", "chebyshev"}, optional
            Student's t rests on the central limit theorem. Chebyshev's inequality assumes only
            that the standard error is right, and is wider.
        """
        mean, reach = self._rows[0], _reach(self._rows, check_level(level), method)
        return self._layout.from_rows(mean - reach), self._layout.from_rows(mean + reach)

    def _labels(self) -> list[str]:
        names = [str(list(index)) if index else "" for index in np.ndindex(self._layout.shape)]
        parts = ("real ", "imaginary ") if self._layout.is_complex else ("",)
        return [(part + name).strip() for part in parts for name in names]

    def plot(self, ax: Any = None, level: float = 0.95) -> Any:
        """Draw the `history` with its interval, on Matplotlib axes, and return them.

        It shows the first six components.
        """
        counts, states = zip(*self._history, strict=True)
        reaches = np.array([_reach(rows, check_level(level), "t") for rows in states])
        values = np.array(states)[:, 0]
        return _plots.convergence(ax, np.array(counts), values, reaches, self._labels(), level)

    def _repr_html_(self) -> str:
        reach = _reach(self._rows, 0.95, "t")
        rows = [
            [label, with_error(mean, stderr), f"{mean - r:.8g} to {mean + r:.8g}", f"{self.n:_}"]
            for label, mean, stderr, r in zip(
                self._labels()[:50], *self._rows[:2], reach, strict=False
            )
        ]
        return Table([["", "value ± error", "95% interval", "n"], *rows], self.warnings).html()

    def __float__(self) -> float:
        return float(self.value)

    def __str__(self) -> str:
        pairs = zip(np.ravel(self.value).tolist(), np.ravel(self.stderr).tolist(), strict=True)
        texts = [with_error(value, stderr) for value, stderr in pairs]
        if not self._layout.shape:
            return texts[0]
        cells = np.array(texts, dtype=object).reshape(self._layout.shape)
        return np.array2string(cells, separator=", ", formatter={"all": str}, threshold=20)

    def __repr__(self) -> str:
        notes = "" if self.converged else ", not converged"
        if self.warnings:
            notes += f", {len(self.warnings)} warning{'s' * (len(self.warnings) > 1)}"
        return f"Estimate({self}, n={self.n:_}{notes})"

    def __getstate__(self) -> dict[str, Any]:
        return {
            "version": PICKLE_VERSION,
            "shape": self._layout.shape,
            "complex": self._layout.is_complex,
            "rows": self._rows,
            "n": self.n,
            "warnings": self.warnings,
            "converged": self.converged,
            "history": self._history,
            "details": {name: getattr(self, name) for name in DETAILS},
        }

    def __setstate__(self, stored: Mapping[str, Any]) -> None:
        check_version("the pickled Estimate", stored, PICKLE_VERSION)
        layout = Layout(stored["shape"], stored["complex"])
        Estimate.__init__(
            self, layout, stored["rows"], stored["n"], stored["warnings"], stored["converged"]
        )
        self._history = stored["history"]
        vars(self).update(stored["details"])
