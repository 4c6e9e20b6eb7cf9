"""The warm-up of a proposal that has nothing to tune: it waits for the log density to settle."""

from dataclasses import dataclass

import numpy as np

from cmc._core.typing import Floats
from cmc._runtime.records import stored_as
from cmc.distributions.base import Distribution
from cmc.mcmc.kernels.base import Kernel
from cmc.mcmc.segment import Segment
from cmc.mcmc.state import ChainState
from cmc.mcmc.warmup.adapter import Adapter, WarmupContext, WindowPlan
from cmc.mcmc.warmup.mode_search import resampled_starts


@dataclass(frozen=True)
class BurnInSettings:
    """How long to wait. These are judgements."""

    first_window: int = 500
    growth: float = 1.3
    least_steps: int = 1000
    # The most steps are so many of the shortest window that may be the last, and so many more.
    most_windows: int = 10
    most_extra_steps: int = 20_000
    # A window keeps one step in d/2, since a walk's draws are alike for longer. It keeps at least
    # so many draws.
    least_draws: int = 8


SETTINGS = BurnInSettings()


def thinned_window(state: ChainState, steps: int, kernel: Kernel | None) -> Segment:
    """Return a window that keeps only as many draws as a random walk makes worth keeping."""
    thin = max(1, min(state.dim // 2, steps // SETTINGS.least_draws))
    return Segment.empty(state, steps, thin, kernel)


@stored_as("BurnIn")
@dataclass
class BurnIn(Adapter):
    """Runs the proposal's own kernel."""

    level: Floats | None = None  # each chain's mean log density in the last window

    def plan(self, chains: int, dim: int) -> WindowPlan:
        """Return windows alone."""
        return self._plan_to_reach(SETTINGS.first_window)

    @staticmethod
    def _plan_to_reach(window: int) -> WindowPlan:
        return WindowPlan(
            first_window=window,
            growth=SETTINGS.growth,
            least_last_window=window,
            least_steps=SETTINGS.least_steps,
            most_steps=SETTINGS.most_windows * window + SETTINGS.most_extra_steps,
        )

    def start_from(self, origin: Distribution, context: WarmupContext) -> bool:
        """Move the chains to draws of `x0` that have much weight."""
        starts = resampled_starts(context.target, origin, context.state.chains, context.rng)
        context.state = context.target.state_at(starts)
        return False

    def window(self, steps: int, context: WarmupContext) -> Segment:
        """Return a window of the proposal's own kernel."""
        return thinned_window(context.state, steps, None)

    def update(self, window: Segment, context: WarmupContext) -> bool:
        """Return whether each chain's log density is within its spread of the last window's."""
        before, self.level = self.level, window.log_densities.mean(axis=1)
        spread = window.log_densities.std(axis=1)
        return before is not None and bool((np.abs(self.level - before) <= spread).all())

    def freeze(self, last: Segment | None, context: WarmupContext) -> Kernel | None:
        """Leave the proposal as it is."""
        return None
