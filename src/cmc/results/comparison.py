"""The table of methods side by side."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cmc._core.guest import guest_methods
from cmc._core.imports import public
from cmc._core.pickling import Stored
from cmc.results import plots
from cmc.results.estimate import Estimate
from cmc.results.table import Table


class Row(NamedTuple):
    """One method's result."""

    name: str
    estimate: Estimate
    seconds: float
    variance_reduction: float
    efficiency: float


def _largest_error(estimate: Estimate) -> np.float64:
    return np.float64(np.abs(estimate._layout.components(estimate._rows[1])).max())


@public
@guest_methods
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
                gain = (_largest_error(first) / _largest_error(result)) ** 2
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
        """Draw each method's gains as bars, on Matplotlib axes, and return them.

        Examples
        --------
        >>> axes = cmc.compare(np.exp, (0, 1), ["stratified", "sobol"], rng=1).plot()
        """
        names, _, _, reductions, efficiencies = zip(*self, strict=True)
        return plots.comparison(ax, names, np.array(reductions), np.array(efficiencies))
