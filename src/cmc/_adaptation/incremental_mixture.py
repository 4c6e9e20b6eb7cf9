"""Extends a mixture to where its target goes on and it does not.

A fit to draws ends where they end. Beyond, the target may keep a percent of its mass in a bent tail
or a neck, which jumps never reach, while the chains look perfectly mixed. So draws are sent to the
frontier, and a part with the local curvature is put wherever they find too much density.
"""

from dataclasses import replace

import numpy as np

from cmc._adaptation.laplace import LogDensity, local_factor
from cmc._adaptation.student_mixture import StudentMixture
from cmc._core.typing import Floats
from cmc.generator._generator import Generator

ROUNDS, DRAWN, EACH_ROUND, MOST_PATCHES = 12, 400, 4, 24
# A point needs a patch if its log weight is so far above the usual, and it stands for such a mass.
EXCESS, LEAST_MASS = 1.8, 5e-6
SHARE = 0.012


def patched(
    mixture: StudentMixture, log_h: LogDensity, y: Floats, heights: Floats, rng: Generator
) -> StudentMixture:
    """Return the mixture with patches, given some draws of the target and its log density there."""
    usual, parts = float(np.median(heights - mixture.log_density(y))), len(mixture.parts)
    newest, quiet = np.ones(parts), 0
    for _ in range(ROUNDS):
        shares = mixture.parts.shares**0.25 * newest
        scouts = replace(mixture, parts=mixture.parts.with_shares(shares), dof=min(mixture.dof, 3))
        # One part for each mode means a simple shape, which a glance will confirm.
        is_simple = len(mixture.parts) == mixture.modes.max() + 1
        new = scouts.draw(rng, count := DRAWN * (1 if is_simple else 3))
        found = log_h(new)
        weighty = found - usual - scouts.log_density(new) > np.log(LEAST_MASS * count)
        y, heights = np.hstack([y, new[:, weighty]]), np.append(heights, found[weighty])
        before = len(mixture.parts)
        for _ in range(min(EACH_ROUND, parts + MOST_PATCHES - before)):
            excess = heights - usual - mixture.log_density(y)
            y, heights, excess = (
                y[:, excess > EXCESS],
                heights[excess > EXCESS],
                excess[excess > EXCESS],
            )
            if not excess.size:
                break
            point = y[:, worst := int(excess.argmax())]
            part = int(mixture.nearest(point[:, None])[0][0])
            factor = local_factor(log_h, point, mixture.colours[part].T)
            mixture = mixture.with_part(point, factor, SHARE, int(mixture.modes[part]))
            y, heights = np.delete(y, worst, axis=1), np.delete(heights, worst)
        quiet = quiet + 1 if len(mixture.parts) == before else 0
        if quiet > 2 * (not is_simple) or len(mixture.parts) == parts + MOST_PATCHES:
            break
        newest = np.append(np.maximum(newest / 3, 1), np.full(len(mixture.parts) - before, 9.0))
    return mixture
