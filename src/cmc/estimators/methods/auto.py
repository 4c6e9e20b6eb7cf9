"""The method that chooses a method."""

from cmc._core.imports import public
from cmc._qmc.sobol import MOST_DIMENSIONS
from cmc._runtime.rounds import Rounds
from cmc.estimators.methods.adaptive.method import learn
from cmc.estimators.methods.lattice import lattice_designs
from cmc.estimators.methods.pilot_selection import race
from cmc.estimators.methods.plain import Plain
from cmc.estimators.methods.replicates import FEW_DIMENSIONS, Replicates
from cmc.estimators.methods.sobol import SobolDesign
from cmc.estimators.pipeline.integrand import Integrand
from cmc.estimators.pipeline.problem import Design, DesignMethod, require_budget

# If this share of flat points is effective, no mixture beats flat quasi-random points in a few
# dimensions, and with an ample budget a smaller share will do. In many, any gain helps them along.
MILD, AMPLE = (0.25, 0.05), 500_000
# A mixture that gains so much has found mass that a small pilot of flat points would not.
DECISIVE = 3000


@public
class Auto(DesignMethod):
    """Tries `Sobol`, `Lattice` and `Adaptive` within `n`, and spends the rest on the best.

    It goes by variance for each evaluation, never by the clock, so one seed gives one result. It
    distrusts a method that saw less of the mass than another. The result's `method` names its
    choice, which is `Plain` for a distribution that is not a transform of uniform numbers.

    Examples
    --------
    >>> peak = lambda x: np.exp(-200 * np.sum((x - 0.4) ** 2, axis=0))
    >>> cmc.integrate(peak, [(0, 1)] * 6, method="auto", rng=1).method
    'adaptive'
    """

    def __init__(self) -> None:
        self._arguments = {}

    def _check(self, integrand: Integrand, budget: int) -> None:
        require_budget("method", integrand, budget, 2)

    def _design(self, integrand: Integrand, budget: int, rounds: Rounds) -> Design:
        if not 0 < integrand.dim <= MOST_DIMENSIONS:
            return Plain()._design(integrand, budget, rounds)
        integrand = integrand.by_importance()
        mild = MILD[budget >= AMPLE] if integrand.dim <= FEW_DIMENSIONS else 0.9
        lesson = learn(integrand, None, budget, rounds, mild)
        integrand = lesson.integrand
        designs: list[Replicates] = [lesson.design] if lesson.design else []
        if lesson.gain < DECISIVE or (integrand.dim <= 2 and lesson.gain < DECISIVE**2):
            sobol, (tent, *others) = SobolDesign(integrand), lattice_designs(integrand)
            if lesson.has_cliffs:  # across which a lattice loses its lead
                sobol.credit, tent.credit = tent.credit, sobol.credit
            designs += [sobol, tent, *others]
        winner = race(designs, budget - lesson.spent, rounds)
        winner.spent, winner.searched = winner.spent + lesson.spent, lesson.searched
        if lesson.design and winner is not lesson.design:
            winner.witnesses = lesson.design.witnesses_in_the_cube()
        return winner
