"""The stages of an estimate, and how methods replace them.

Every estimate is one pipeline: a *design* makes points of the unit cube, a *mapping* takes them
to the domain with a weight, the functions are evaluated, and the terms are summarised. A method
fills in some of the stages of a `Problem` and hands it to its inner method.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Protocol

from cmc._functions.options import Options
from cmc._runtime.rounds import RandomTask, Runner
from cmc._stored import Stored
from cmc.estimators._integrand import Integrand
from cmc.estimators._summary import Summary
from cmc.estimators._targets import BareDensity, Law, Mapping, Target

if TYPE_CHECKING:
    from cmc.estimators.methods._controls import Control


class Task(RandomTask[Summary], Protocol):
    """Blocks that estimate the mean of the terms."""

    @property
    def sweep(self) -> int:
        """The blocks cover the whole domain after each multiple of this many."""


class Plan:
    """A design that is ready to run. Counts are of units: points, or mirrored pairs of them."""

    spent = 0  # units used up in adaptation
    least = 2  # the fewest units that a task may have
    adapted: Any = None  # a method that reuses what was learned

    def task(self, count: int) -> Task:
        """Return a task of at most `count` units."""
        raise NotImplementedError


class Design(Protocol):
    """The first stage: where the points go."""

    def _check(self, integrand: Integrand, budget: int) -> None:
        """Refuse what cannot work, before any random number is drawn."""

    def _plan(self, integrand: Integrand, budget: int, runner: Runner) -> Plan:
        """Adapt to the integrand, within a part of the budget."""


@dataclass(frozen=True)
class Problem:
    """Everything but f that defines an estimate."""

    target: Target | BareDensity
    options: Options
    mapping: Mapping | None = None  # in place of the target's own
    proposals: tuple[Law, ...] = ()  # which between them must cover the target
    design: Design | None = None
    mirrored: bool = False
    self_normalized: bool = False
    controls: tuple["Control", ...] = ()


class Method(Stored):
    """A way to estimate. Methods hold no state, so one may serve many runs at once."""

    def _configure(self, problem: Problem) -> Problem:
        """Return the problem with this method's stages in it."""
        raise NotImplementedError


class DesignMethod(Method):
    """A method that chooses the points of the unit cube."""

    def _configure(self, problem: Problem) -> Problem:
        return replace(problem, design=self)

    def _check(self, integrand: Integrand, budget: int) -> None:
        integrand.require_uniforms(type(self).__name__)

    def _plan(self, integrand: Integrand, budget: int, runner: Runner) -> Plan:
        raise NotImplementedError


def block_size(count: int) -> int:
    """Return about 16 sqrt(count): enough blocks to share out, and each worth its overhead."""
    return min(2**17, 1 << count.bit_length() // 2 + 4)


def share_of(total: int, parts: int, index: int) -> int:
    """Return the size of one of `parts` nearly equal parts."""
    return total // parts + (index < total % parts)


def require_budget(method: str, integrand: Integrand, budget: int, least: int) -> None:
    """Refuse a budget of fewer than `least` units."""
    if budget < least:
        raise ValueError(
            f"n must be at least {least * integrand.cost} for this {method}, "
            f"not {budget * integrand.cost}"
        )
