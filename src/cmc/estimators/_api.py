"""The functions that users call."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cmc._native.moments import Moments
from cmc._runtime.blocks import Tree, run_blocks
from cmc._runtime.functions import PROBE_POINTS, Options
from cmc._runtime.streams import Streams
from cmc._runtime.workers import choose_workers
from cmc._support import public, whole
from cmc._typing import RngLike
from cmc.estimators._box import Box
from cmc.estimators._estimate import Estimate
from cmc.estimators._integrand import Integrand, uniforms
from cmc.estimators._plain import PlainTask
from cmc.generator._generator import default_rng


@public
def integrate(
    f: Any,
    bounds: ArrayLike,
    n: float | None = None,
    *,
    args: Any = (),
    rng: RngLike = None,
    threads: int = 1,
    vectorized: bool | None = None,
    jit: bool = False,
) -> Estimate:
    """Estimate the integral of `f` over a box.

    Examples
    --------
    >>> estimate = cmc.integrate(lambda x, y: x * y, [(0, 1), (0, 2)], 10**6, rng=1)
    >>> abs(estimate.value - 1) < 4 * estimate.stderr
    True
    """
    box, count = Box(bounds), whole("n", 100_000 if n is None else n, 2)
    generator, workers = default_rng(rng), choose_workers(threads)
    probe = box.place(uniforms(default_rng(0), box.dim, PROBE_POINTS))
    function = Options(args, vectorized, jit).prepare("f", f, probe, box.scalar)
    tree: Tree[Moments] = Tree()
    with workers:
        task = PlainTask(Integrand(box, function), Streams.draw(generator), count)
        for _ in run_blocks(task, workers, tree):
            pass
    mean, spread = tree.total().table
    stderr = spread / math.sqrt(count * (count - 1)) * abs(box.factor)
    rows = np.array([mean * box.factor, stderr, np.full_like(mean, count - 1)])
    return Estimate(function.layout, rows, count)
