"""Pictures of results, on Matplotlib axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cmc._core.typing import Array, Floats
from cmc._core.validation import optional_import

MOST_SERIES = 6
MOST_ROWS = 12
TRACE_POINTS = 2000


def _subplots(*grid: int, **options: Any) -> Any:
    pyplot = optional_import("matplotlib.pyplot", "plot", "plot")
    return pyplot.subplots(*grid, layout="constrained", **options)[1]


def _literal(text: str) -> str:
    """Stop Matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")


def convergence(
    ax: Any, n: Array, values: Floats, reaches: Floats, labels: Sequence[str], level: float
) -> Any:
    """Draw each column of running values, with a band."""
    ax = ax or _subplots()
    for value, reach, label in list(zip(values.T, reaches.T, labels, strict=True))[:MOST_SERIES]:
        (line,) = ax.plot(n, value, marker=".", label=_literal(label))
        ax.fill_between(n, value - reach, value + reach, color=line.get_color(), alpha=0.2, lw=0)
        ax.errorbar(n[-1], value[-1], reach[-1], color=line.get_color(), capsize=4)
    ax.set(xscale="log", xlabel="evaluations", ylabel=f"estimate, with its {level:.0%} interval")
    if len(labels) > 1:
        ax.legend()
    return ax


def _gain(gain: float) -> str:
    text = f"{gain:.3g}"
    return f"{float(text):,.0f}" if 999 < gain < 1e6 else text


def comparison(ax: Any, names: Sequence[str], reductions: Floats, efficiencies: Floats) -> Any:
    """Draw two bars for each method, from 1 on a logarithmic axis."""
    ax = ax or _subplots(figsize=(7, 1.5 + 0.55 * len(names)))
    rows = np.arange(len(names))
    both = np.array([reductions, efficiencies])
    shown = np.clip(np.nan_to_num(both, nan=1), 1e-6, 100 * both[np.isfinite(both)].max(initial=1))
    labels = "variance reduction (equal n)", "efficiency (equal time)"
    for shift, gains, heights, label in zip((-0.2, 0.2), both, shown, labels, strict=True):
        bars = ax.barh(rows + shift, heights - 1, 0.38, left=1, label=label)
        ax.bar_label(bars, [_gain(gain) for gain in gains], padding=3)
    ax.axvline(1, color="black", lw=0.8)
    ax.set_yticks(rows, map(_literal, names))
    ax.set(xscale="log", xlabel=f"gain over {_literal(names[0])}", ylim=(len(names) - 0.4, -0.6))
    room = 2 * (shown.max() / shown.min()) ** 0.35  # for the labels
    ax.set_xlim(shown.min() / room if shown.min() < 1 else 1, shown.max() * room)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False)
    return ax


def histogram(
    ax: Any, edges: Floats, sums: Floats, reaches: Floats, labels: Sequence[str], x: str, y: str
) -> Any:
    """Draw each column of sums for each unit of width, with a band. Endless bins are left out."""
    ax = ax or _subplots()
    finite = np.isfinite(widths := np.diff(edges))
    edges, widths = edges[np.isfinite(edges)], widths[finite]
    for total, reach, label in zip(sums[finite].T, reaches[finite].T, labels, strict=False):
        steps = ax.stairs(total / widths, edges, baseline=None, label=_literal(label))
        low, high = (total - reach) / widths, (total + reach) / widths
        low = np.maximum(low, 0) if total.min() >= 0 else low
        ax.stairs(high, edges, baseline=low, fill=True, color=steps.get_edgecolor(), alpha=0.3)
    ax.set(xlabel=x, ylabel=y)
    if len(labels) > 1:
        ax.legend()
    return ax


def chains(axes: Any, draws: Array, names: Sequence[str], correlations: Sequence[Floats]) -> Any:
    """Draw a row of traces, histograms and autocorrelation for each coordinate."""
    rows = len(names)
    if axes is None:
        axes = _subplots(
            rows, 3, figsize=(11, 0.8 + 1.8 * rows), squeeze=False, width_ratios=[2, 1, 1]
        )
    if np.size(axes) != 3 * rows:
        raise ValueError(f"axes must have shape ({rows}, 3), not {np.shape(axes)}")
    grid, kept = (
        np.reshape(axes, (rows, 3)),
        np.arange(0, draws.shape[1], 1 + draws.shape[1] // TRACE_POINTS),
    )
    for (trace, histogram, lags), x, name, rho in zip(
        grid, draws.T, names, correlations, strict=True
    ):
        trace.plot(kept, x[kept, :8], lw=0.5, alpha=0.7)
        trace.set_ylabel(_literal(name))
        edges = np.histogram_bin_edges(x.astype(float), 40)
        for chain in x.T[:8]:
            histogram.stairs(np.histogram(chain.astype(float), edges, density=True)[0], edges)
        lags.plot(rho)
        lags.axhline(0, color="black", lw=0.8)
    for top, bottom, title, label in zip(
        grid[0],
        grid[-1],
        ("trace", "density", "autocorrelation"),
        ("draw", "value", "lag"),
        strict=True,
    ):
        top.set_title(title)
        bottom.set_xlabel(label)
    return axes


def corner(axes: Any, points: Floats, names: Sequence[str]) -> Any:
    """Draw a histogram of each column on the diagonal, and of each pair below it."""
    dim = len(names)
    if axes is None:
        axes = _subplots(dim, dim, figsize=(1.5 + 1.7 * dim,) * 2, squeeze=False)
    if np.size(axes) != dim * dim:
        raise ValueError(f"axes must have shape ({dim}, {dim}), not {np.shape(axes)}")
    windows = [_window(x, np.inf) for x in points.T]
    for (row, column), ax in np.ndenumerate(np.reshape(axes, (dim, dim))):
        if column > row:
            ax.set_visible(False)
            continue
        if column == row:
            ax.stairs(*np.histogram(points[:, row], 50, windows[row]), fill=True, alpha=0.6)
            ax.set_yticks([])
        else:
            _pair(ax, points[:, column], points[:, row], [windows[column], windows[row]])
        ax.set_xlim(windows[column])
        ax.tick_params(labelbottom=row == dim - 1, labelleft=column == 0)
        ax.set_xlabel(_literal(names[column]) * (row == dim - 1))
        ax.set_ylabel(_literal(names[row]) * (column == 0 < row))
    return axes


def _pair(ax: Any, x: Floats, y: Floats, windows: list[tuple[float, float]]) -> None:
    counts, across, up = np.histogram2d(x, y, int(min(60, max(12, len(x) ** (1 / 3)))), windows)
    ax.pcolormesh(across, up, np.sqrt(counts.T), cmap="Blues")
    ordered = np.sort(counts, axis=None)
    levels = np.unique(
        ordered[np.searchsorted(np.cumsum(ordered), counts.sum() * np.array([0.01, 0.1, 0.5]))]
    )
    centres = ((edges[1:] + edges[:-1]) / 2 for edges in (across, up))
    if (levels := levels[levels > 0]).size:
        ax.contour(*centres, counts.T, levels - 0.5, colors="black", linewidths=0.6)


def distribution(ax: Any, draws: Array, density: Any, discrete: bool) -> Any:
    """Draw a sample, shaped (n, d) with d at most 2, against a density if there is one."""
    ax = ax or _subplots()
    if draws.shape[1] == 2:
        _plane(ax, draws, None if discrete else density)
    elif discrete:
        _counts(ax, draws[:, 0], density)
    else:
        _line(ax, draws[:, 0], density)
    ax.legend()
    return ax


def _window(x: Array, spreads: float = 5) -> tuple[float, float]:
    """Return a range that shows the body of a sample, within some spreads of its quartiles."""
    first, lower, upper, last = np.quantile(x, [0.001, 0.25, 0.75, 0.999])
    reach = spreads * (upper - lower) if upper > lower else np.inf
    low, high = max(first, lower - reach), min(last, upper + reach)
    return (low, high) if low < high else (low - 0.5, high + 0.5)


def _line(ax: Any, x: Array, density: Any) -> None:
    counts, edges = np.histogram(x, 80, _window(x))
    ax.stairs(counts / len(x) / np.diff(edges), edges, fill=True, alpha=0.4, label="draws")
    if density:
        grid = np.linspace(edges[0], edges[-1], 600)
        ax.plot(grid, density(grid), color="C1", label="density")
    ax.set(xlabel="x", ylabel="density")


def _counts(ax: Any, x: Array, density: Any) -> None:
    numeric = x.dtype.kind in "iuf"
    labels, first, counts = np.unique(
        x if numeric else [_literal(str(v)) for v in x], True, False, True
    )
    width = 0.8 * np.diff(labels).min() if numeric and len(labels) > 1 else 0.8
    ax.bar(labels, counts / len(x), width, alpha=0.4, label="draws")
    if density:
        ax.plot(labels, density(x[first]), "o", color="C1", label="probability")
    ax.set(xlabel="x", ylabel="probability")


def _plane(ax: Any, draws: Array, density: Any) -> None:
    ax.plot(*draws[:5000].T, ".", ms=2, alpha=0.3, label="draws")
    (left, right), (bottom, top) = map(_window, draws.T)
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
