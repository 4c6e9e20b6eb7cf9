"""Methods side by side on one problem."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from cmc._callables.options import UserFunction
from cmc._core.findings import silenced
from cmc._core.guest import guest
from cmc._core.imports import public
from cmc._core.typing import RngLike
from cmc.distributions.scipy_adapter import DistributionLike
from cmc.estimators.api import Bounds, as_target, expectation, integrate
from cmc.estimators.domains.base import Target
from cmc.estimators.methods.names import MethodLike, as_method
from cmc.estimators.methods.plain import Plain
from cmc.generator._generator import default_rng
from cmc.results.comparison import Comparison


def _name(method: Any) -> str:
    if isinstance(method, str):
        return method
    inner = getattr(method, "_arguments", {}).get("inner")
    return type(method).__name__ + ("" if inner is None else f"({_name(inner)})")


@public
@guest
def compare(
    f: UserFunction,
    bounds: Bounds | DistributionLike | UserFunction,
    methods: Iterable[MethodLike] | Mapping[str, MethodLike],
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
    if isinstance(methods, str) or not np.iterable(methods) or not (listed := list(methods)):
        raise TypeError(f"methods must be a non-empty sequence or dict, not {methods!r:.80}")
    named: dict[str, Any] = dict(methods) if isinstance(methods, Mapping) else {}
    for method in [] if named else listed:
        name = _name(method)
        named[f"{name} #{len(named) + 1}" if name in named else name] = method
    for name, method in named.items():
        as_method(f"methods[{name!r}]", method)
    entry: Any = integrate if np.iterable(bounds) else expectation
    generator, runs = default_rng(rng), []
    with silenced():
        if entry is integrate or isinstance(as_target(bounds), Target):
            plain = next(
                (name for name, m in named.items() if isinstance(as_method("method", m), Plain)),
                "Plain",
            )
            named = {plain: Plain()} | named
            # So that no row is timed on compiling f.
            entry(f, bounds, 2, rng=0, **options | {"progress": False})
        for name, method in named.items():
            began = time.perf_counter()
            result = entry(f, bounds, n, method=method, rng=generator, **options)
            runs.append((str(name), result, time.perf_counter() - began))
    return Comparison(runs)
