"""Methods side by side on one problem."""

import time
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from cmc import _plots
from cmc._errors import silenced
from cmc._stored import Stored
from cmc._support import public
from cmc._table import Table
from cmc._typing import RngLike
from cmc.estimators._api import as_target, estimate
from cmc.estimators._replicates import as_method
from cmc.estimators._targets import Box, Target
from cmc.estimators.methods._plain import Plain
from cmc.generator._generator import default_rng
from cmc.results._estimate import Estimate


class Row(NamedTuple):
    """One method's result."""

    name: str
    estimate: Estimate
    seconds: float
    variance_reduction: float
    efficiency: float


@public
class Comparison(Stored):
    """The table that `compare` returns. Print it, iterate over it, or index it by number or name.

    Each row has `name`, `estimate`, `seconds`, `variance_reduction` and `efficiency`. The last
    two are relative to the first row, and larger is better: one is the ratio of variances for
    equal `n`, the other for equal time.

    Examples
    --------
    >>> table = cmc.compare(np.exp, (0, 1), [cmc.Antithetic()], rng=1)
    >>> [row.name for row in table], round(table["Antithetic"].variance_reduction, -1)
    (['Plain', 'Antithetic'], 30.0)
    """

    def __init__(self, runs: list[tuple[str, Estimate, float]]) -> None:
        self._arguments = {"runs": runs}
        _, first, first_seconds = runs[0]
        self._rows = []
        for name, result, seconds in runs:
            with np.errstate(all="ignore"):
                gain = (np.max(first.stderr) / np.max(result.stderr)) ** 2
            ratios = float(gain * first.n / result.n), float(gain * first_seconds / seconds)
            self._rows.append(Row(name, result, seconds, *ratios))

    def __iter__(self) -> Iterator[Row]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, key: int | str) -> Row:
        return {row.name: row for row in self}[key] if isinstance(key, str) else self._rows[key]

    def _table(self) -> Table:
        header = ["method", "value ± error", "n", "seconds", "variance reduction", "efficiency"]
        rows = [
            [name, str(result), f"{result.n:_}", *(f"{figure:.3g}" for figure in figures)]
            for name, result, *figures in self
        ]
        warnings = [f"{row.name}: {text}" for row in self for text in row.estimate.warnings]
        return Table([header, *rows], warnings)

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()

    def plot(self, ax: Any = None) -> Any:
        """Draw each method's gains as bars, on Matplotlib axes, and return them."""
        names, _, _, reductions, efficiencies = zip(*self, strict=True)
        return _plots.comparison(ax, names, np.array(reductions), np.array(efficiencies))


def _name(method: Any) -> str:
    inner = getattr(method, "_arguments", {}).get("inner")
    return type(method).__name__ + ("" if inner is None else f"({_name(inner)})")


@public
def compare(
    f: Any,
    bounds: Any,
    methods: Any,
    n: float | None = None,
    *,
    rng: RngLike = None,
    **options: Any,
) -> Comparison:
    """Run several methods on one problem, and tabulate what each gains over `Plain`.

    Warnings appear under the table, and are not issued.

    Parameters
    ----------
    f, n, rng, **options
        As in `integrate`.
    bounds : bounds or distribution
        As in `integrate` or `expectation`.
    methods : sequence of methods, or a dict of them by name
        `Plain` goes first, as the yardstick, unless it cannot sample the distribution.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> print(cmc.compare(np.exp, (0, 1), [cmc.Stratified(), cmc.Sobol()], rng=1))
    method ...
    Plain ...
    """
    if options.get("checkpoint") is not None:
        raise ValueError("checkpoint cannot be used with compare, which times whole runs")
    if not np.iterable(methods) or not (listed := list(methods)):
        raise TypeError(f"methods must be a non-empty sequence or dict, not {methods!r:.80}")
    named: dict[str, Any] = dict(methods) if isinstance(methods, Mapping) else {}
    for method in [] if named else listed:
        name = _name(method)
        named[f"{name} #{len(named) + 1}" if name in named else name] = method
    for name, method in named.items():
        as_method(f"methods[{name!r}]", method)
    target = Box(bounds) if np.iterable(bounds) else as_target(bounds)
    if isinstance(target, Target):
        plain = next((name for name, m in named.items() if isinstance(m, Plain)), "Plain")
        named = {plain: Plain()} | named
        quietly: dict[str, Any] = options | {"progress": False}
        with silenced():
            estimate(f, target, 2, rng=0, **quietly)  # so that no row is timed on compiling f

    generator, runs = default_rng(rng), []
    for name, method in named.items():
        began = time.perf_counter()
        with silenced():
            result = estimate(f, target, n, method=method, rng=generator, **options)
        runs.append((str(name), result, time.perf_counter() - began))
    return Comparison(runs)
