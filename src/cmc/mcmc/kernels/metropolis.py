"""What the Metropolis-Hastings kernels share: a compiled accept-reject loop and its outcome."""

from typing import Self

import numpy as np

from cmc._native.chains import MetropolisLoop, NotADensity
from cmc.mcmc.audit import StepAuditor
from cmc.mcmc.kernels.base import StepBlock, StepInfo
from cmc.mcmc.state import ChainState, StepCounts
from cmc.mcmc.target import TargetDensity


class MetropolisSteps:
    """A `loop` that moves a copy of the `state` through a block.

    As a context manager it catches any exception, Ctrl-C included, and puts it in the info. That
    way the steps before it are kept.
    """

    def __init__(self, state: ChainState, target: TargetDensity, block: StepBlock) -> None:
        self.state, self._target = state.copy(), target
        self._accepted = np.zeros_like(state.ids)
        self._draws, self._log_densities = block.room_for_draws(state)
        self._auditor = StepAuditor(target, self.state, block.all_chains, block.is_warmup)
        self._error: BaseException | None = None
        self.loop = MetropolisLoop(
            self.state.x,
            self.state.log_density,
            self._accepted,
            self._draws,
            self._log_densities,
            block.offset,
            block.thin,
            block.first_step,
            self._auditor,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if isinstance(error, Exception | KeyboardInterrupt):
            self._error = error
        return self._error is not None

    def result(self) -> tuple[ChainState, StepInfo]:
        """Return what `Kernel.step` does."""
        error = self._error
        if isinstance(error, NotADensity):
            row, point, value = error.args
            error = self._target.error_at(int(self.state.ids[row]), point, value)
        counts, failures = StepCounts(self._accepted), self._auditor.failures
        info = StepInfo(self.loop.done, counts, self._draws, self._log_densities, failures, error)
        return self.state, info
