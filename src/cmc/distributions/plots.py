"""Draws of a distribution against its density."""

from typing import Any

import numpy as np

from cmc._core.plotting import central_range, literal, subplots
from cmc._core.typing import Array


def distribution(ax: Any, draws: Array, density: Any, discrete: bool) -> Any:
    """Draw a sample, shaped (n, d) with d at most 2, against a density if there is one."""
    ax = ax or subplots()
    if draws.shape[1] == 2:
        _plane(ax, draws, None if discrete else density)
    elif discrete:
        _counts(ax, draws[:, 0], density)
    else:
        _line(ax, draws[:, 0], density)
    ax.legend()
    return ax


def _line(ax: Any, x: Array, density: Any) -> None:
    counts, edges = np.histogram(x, 80, central_range(x))
    ax.stairs(counts / len(x) / np.diff(edges), edges, fill=True, alpha=0.4, label="draws")
    if density:
        grid = np.linspace(edges[0], edges[-1], 600)
        ax.plot(grid, density(grid), color="C1", label="density")
    ax.set(xlabel="x", ylabel="density")


def _counts(ax: Any, x: Array, density: Any) -> None:
    numeric = x.dtype.kind in "iuf"
    labels, first, counts = np.unique(
        x if numeric else [literal(str(v)) for v in x], True, False, True
    )
    width = 0.8 * np.diff(labels).min() if numeric and len(labels) > 1 else 0.8
    ax.bar(labels, counts / len(x), width, alpha=0.4, label="draws")
    if density:
        ax.plot(labels, density(x[first]), "o", color="C1", label="probability")
    ax.set(xlabel="x", ylabel="probability")


def _plane(ax: Any, draws: Array, density: Any) -> None:
    ax.plot(*draws[:5000].T, ".", ms=2, alpha=0.3, label="draws")
    (left, right), (bottom, top) = map(central_range, draws.T)
    if density:
        x, y = np.meshgrid(np.linspace(left, right, 120), np.linspace(bottom, top, 120))
        heights = density(np.stack([x, y], axis=-1))
        if np.ptp(heights) > 0:
            ax.contour(x, y, heights, 6, colors="C1", zorder=3)
            ax.plot([], [], color="C1", label="density")
    across, up = (right - left) / 20, (top - bottom) / 20
    ax.set(
        xlabel="x[0]",
        ylabel="x[1]",
        xlim=(left - across, right + across),
        ylim=(bottom - up, top + up),
    )
