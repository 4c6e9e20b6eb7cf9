"""The standard error of a design whose points depend on one another."""

from dataclasses import dataclass

import numpy as np

from cmc._core.typing import Floats
from cmc.diagnostics.variance_inflation import for_influence, relative_influence
from cmc.estimators.pipeline.means import Means
from cmc.estimators.pipeline.problem import Design
from cmc.estimators.pipeline.summary import Summary
from cmc.estimators.pipeline.terms import TermSource


@dataclass(frozen=True)
class ErrorBar:
    """Adds to a measured error what strata and replicates can hide: skew, and a jump in f."""

    source: TermSource
    design: Design

    def influence(self, summary: Summary) -> Floats | None:
        """Return by how many standard errors one point moves each row, if they are dependent."""
        if (residual := self.design.largest_residual(summary)) is None:
            return None
        rows = self.source.layout.rows
        shift = residual[:rows] * self.source.cost / summary.evaluations
        return relative_influence(shift, Means.of(summary.estimate).stderr[:rows])

    def inflated(self, means: Means, summary: Summary) -> Floats:
        """Return the standard error, with room for more points like the most influential one."""
        if (influence := self.influence(summary)) is None:
            return means.stderr
        share = summary.due_to_extremes[: len(means.stderr)]
        return means.stderr * np.sqrt(1 + for_influence(influence, share))

    def stderr(self, means: Means, summary: Summary) -> Floats:
        """Return the standard error to report."""
        stderr = self.inflated(means, summary)
        # A jump in f may fall where a fine cell's points all miss one side of it. That moves the
        # mean by up to a few times jump/n, which for a smooth f is far below the error.
        if (jump := self.design.hidden_jump(summary)) is None:
            return stderr
        step = jump[: len(stderr)] * np.abs(means.scale)
        floored: Floats = np.maximum(stderr, step * self.source.cost / summary.evaluations)
        return floored
