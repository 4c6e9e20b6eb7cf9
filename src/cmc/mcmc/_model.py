"""A user's density and proposal, and how they are made ready to run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from cmc._functions.checked import functions_among, until_right
from cmc._functions.options import Options
from cmc._typing import Array
from cmc.distributions._user import RealFunction
from cmc.generator._generator import Generator
from cmc.mcmc._custom import Custom
from cmc.mcmc._moves import Kernel, Proposal
from cmc.mcmc._walk import RandomWalk

ProposalLike: TypeAlias = Proposal | Callable[[Any, Generator], tuple[Any, float]]


def as_proposal(proposal: Any) -> Proposal:
    """Return the proposal that the argument of `metropolis` names."""
    if isinstance(proposal, Proposal):
        return proposal
    if proposal is not None and (
        isinstance(proposal, type) or not callable(proposal) or hasattr(proposal, "rvs")
    ):
        raise TypeError(
            "proposal must be cmc.RandomWalk(...), cmc.Independence(dist) or a function "
            f"(x, rng) -> (x_new, log ratio), not {proposal!r:.80}"
        )
    return RandomWalk() if proposal is None else Custom(proposal)


@dataclass(frozen=True)
class Model:
    """The user's density and proposal, as they were given."""

    log_density: Any
    proposal: Any
    options: Options

    def prepare(self, starts: Array, scalar: bool) -> tuple[Kernel, Array]:
        """Return a kernel, and the starts in a dtype that also holds what will be proposed."""
        proposal = as_proposal(self.proposal)
        functions = functions_among(proposal._foreign())
        typical = until_right(functions, lambda: proposal._typical(starts, scalar))
        # Whole starts stay integers for a proposal of integers, which may then index arrays.
        whole_numbers = typical.dtype.kind != "f" and np.array_equal(
            starts, starts.astype(typical.dtype)
        )
        dtype = typical.dtype if whole_numbers else np.result_type(starts, typical)
        probe = np.array(typical.T, dtype, order="C")
        density = RealFunction("log_density", self.log_density, self.options, probe, scalar)
        starts = np.array(starts, dtype, order="C")
        return Kernel(density.function, proposal, starts, scalar), starts
