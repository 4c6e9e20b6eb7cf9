"""Mixture population Monte Carlo (PMC): learns a proposal shaped like f times the reference.

Each round draws from the current Gaussian mixture, weights the points by the target, and refits
the mixture to them by EM (Cappé, Douc, Guillin, Marin and Robert, 2008). The rounds end when the
variance of the weights stops falling. cmc departs from that paper in these ways:

- The first mixture comes from a search for the mass (`exploration`).
- The target is tempered, as far as the effective sample size requires (`tempering`).
- The heaviest points of earlier rounds count again, so that a mode once seen is not lost.
- Components are split as needed (`em`), and in many dimensions lie under a `preconditioner`.

For a rare event, f is a smoothed indicator: 1 within the event, and falling steeply with the
limit-state function outside it. Tempering then gives a sequence of ever sharper indicators, and
each fit minimises the cross-entropy to one of them. That is the cross-entropy method (Rubinstein
and Kroese, 2004), in the smoothed form of Papaioannou, Geyer and Straub (2019), though the
smoothing here is exponential. Its first mixture comes from short `pcn` chains.
"""

import functools
from dataclasses import dataclass, field, replace

import numpy as np

from cmc._adaptation import settings
from cmc._adaptation.defensive import defensive
from cmc._adaptation.em import (
    best_sinh_scale,
    fit_mixture,
    mixture_of_labels,
    with_round_component,
)
from cmc._adaptation.evaluations import BudgetedTarget, LogTarget, WeightedPoints
from cmc._adaptation.exploration import Exploration
from cmc._adaptation.normal_mixture import has_full_covariance, log_normal
from cmc._adaptation.preconditioner import Preconditioner
from cmc._adaptation.proposal import MixtureProposal
from cmc._adaptation.sinh_transform import sinh_inverse
from cmc._adaptation.tempering import temper_with_recycling
from cmc._core.findings import Finding
from cmc._core.typing import Floats, Ints
from cmc._core.weights import effective_size, normalised
from cmc._runtime.records import stored_as
from cmc._runtime.rounds import Rounds


@dataclass(frozen=True)
class PMCResult:
    """What a run has learned. `proposal` is None unless one beats the reference."""

    proposal: MixtureProposal | None
    evaluations: int
    retained: WeightedPoints  # the heaviest points of every round, to check a final sample by
    findings: list[Finding] = field(default_factory=list)
    is_discontinuous: bool = False  # whether f was taken for an indicator
    gain: float = 1.0  # the variance under the reference over that under the proposal


@stored_as(
    "Fit",
    proposal="density",
    retained="witnesses",
    inverse_temperature="power",
    squared_cv="excess",
    reference_squared_cv="flat_excess",
)
@dataclass(frozen=True)
class _PMCRound:
    """What is kept of a round. The inverse temperature is 0 if f was zero at every point."""

    proposal: MixtureProposal
    retained: WeightedPoints
    inverse_temperature: float
    # The squared coefficient of variation of the round's weights, and that under the reference.
    squared_cv: float
    reference_squared_cv: float

    @property
    def is_tempered(self) -> bool:
        return self.inverse_temperature != 1


def population_monte_carlo(
    log_target: LogTarget,
    dim: int,
    budget: int,
    rounds: Rounds,
    *,
    enough_ess: float,
    hints: Floats | None = None,
    is_rare: bool = False,
) -> PMCResult:
    """Learn a proposal within a budget of evaluations.

    Nothing is learned if over the fraction `enough_ess` of a sample of the reference is effective.
    `hints` are columns that may lie near modes. If the target `is_rare`, it is a smoothed
    indicator, whose logarithm is 0 within the event and far below outside.
    """
    tuned = settings.PMC
    if budget < tuned.min_budget:
        return PMCResult(None, 0, WeightedPoints.none(dim))
    target = BudgetedTarget(log_target, dim, budget, rounds)
    exploration = Exploration(target, np.empty((dim, 0)) if hints is None else hints, is_rare)
    first = exploration.first_proposal(enough_ess)
    last, retained = None, exploration.retained
    if first:
        last, retained = _iterate(target, first, retained, exploration.is_discontinuous)
    result = PMCResult(
        None, target.spent, retained, exploration.findings, exploration.is_discontinuous
    )
    if last is None or not last.inverse_temperature:
        return result

    proposal = _with_wider_tails(last.proposal, exploration.is_discontinuous)
    if last.is_tempered:
        return replace(result, proposal=proposal, gain=np.inf)
    reference_was_poor = enough_ess < tuned.small_gains_ess_fraction
    if reference_was_poor or last.squared_cv < last.reference_squared_cv:
        gain = last.reference_squared_cv / max(last.squared_cv, tuned.min_squared_cv)
        return replace(result, proposal=proposal, gain=gain)
    return result


def _iterate(
    target: BudgetedTarget,
    proposal: MixtureProposal,
    retained: WeightedPoints,
    is_discontinuous: bool,
) -> tuple[_PMCRound | None, WeightedPoints]:
    """Draw and refit until the rounds stall. Return the last, and all the retained points."""
    tuned, stalls = settings.PMC, 0
    last: _PMCRound | None = None
    for done in range(tuned.max_rounds):
        if target.left < tuned.min_round_points:
            break
        count = _round_size(target, done, is_tempered=last is not None and last.is_tempered)
        # The roots of the weights give even a light component enough points to be measured.
        mixture = proposal.mixture
        evened = proposal.with_mixture(mixture.with_weights(np.sqrt(mixture.weights)))
        sampled = _with_wider_tails(evened, is_discontinuous)
        new = target.sample(sampled, count, functools.partial(_update, proposal, sampled, retained))
        if last and _has_stalled(last, new):
            stalls += 1
        last, proposal, retained = new, new.proposal, retained.merge(new.retained)
        is_growing = len(proposal.mixture) > len(mixture)
        if stalls > (tuned.stalls_while_growing if is_growing else 0):
            break
    return last, retained


def _round_size(target: BudgetedTarget, done: int, is_tempered: bool) -> int:
    tuned, dim = settings.PMC, target.dim
    if target.left < tuned.last_round_points:
        return target.left
    planned = tuned.planned_rounds
    if not is_tempered:
        planned = max(tuned.min_planned_rounds, planned - done)
    if has_full_covariance(dim):
        enough = max(tuned.round_points, tuned.round_points_per_entry * dim**2)
    else:
        enough = tuned.round_points_preconditioned
    in_memory = max(tuned.min_capped_points, tuned.max_coordinates // dim)
    return min(target.left // planned, enough, in_memory)


def _has_stalled(last: _PMCRound, new: _PMCRound) -> bool:
    if last.is_tempered or new.is_tempered:
        return False
    return new.squared_cv > settings.PMC.stall_ratio * last.squared_cv


def _with_wider_tails(proposal: MixtureProposal, is_discontinuous: bool) -> MixtureProposal:
    """Return a proposal that is safe to draw from: light tails cost far more than heavy ones."""
    tuned, mixture = settings.PMC, proposal.mixture
    if not is_discontinuous:
        scale = 1 + tuned.widening / np.sqrt(max(mixture.dim, 2))
        return proposal.with_mixture(mixture.widened(scale))
    # Beyond the edge of an event the reference's own tail goes on, which no narrow normal bounds.
    least, most = tuned.discontinuous_scales
    sds = np.clip(tuned.discontinuous_sd, least * mixture.sds, most * mixture.sds)
    main = mixture.widened(1 + tuned.discontinuous_widening / np.sqrt(mixture.dim))
    defended = defensive(main, tuned.discontinuous_weight, tails=replace(mixture, sds=sds))
    return proposal.with_mixture(defended.merged())


def _update(
    proposal: MixtureProposal,
    sampled: MixtureProposal,
    retained: WeightedPoints,
    sample: WeightedPoints,
) -> _PMCRound:
    """Refit a proposal to the retained points and to a sample, which was drawn from `sampled`."""
    tuned, count = settings.PMC, len(sample)
    least, most = tuned.ess_fractions
    wanted = max(
        min(most * count, tuned.ess_base + tuned.ess_per_dim * proposal.dim), least * count
    )
    pooled, inverse_temperature, weights = temper_with_recycling(
        sample, retained, sampled.log_weight(retained.points), wanted
    )
    heaviest = sample.heaviest(tuned.retained_points)
    if not weights.any():
        return _PMCRound(proposal, heaviest, 0, np.inf, 0)

    # The tempered function, scaled so that its mean under the reference is 1.
    log_f = inverse_temperature * pooled.log_f
    log_f -= np.logaddexp.reduce(log_f + pooled.log_weight)
    better = _refit(proposal, pooled.points, weights, log_f, inverse_temperature != 1)
    own_weights = normalised(inverse_temperature * sample.log_f + sample.log_weight)
    squared_cv = count / max(effective_size(own_weights), 1) - 1
    reference_squared_cv = _variance_under_reference(weights, log_f)
    return _PMCRound(better, heaviest, inverse_temperature, squared_cv, reference_squared_cv)


def _refit(
    proposal: MixtureProposal, z: Floats, weights: Floats, log_f: Floats, is_tempered: bool
) -> MixtureProposal:
    """Return the proposal that fits weighted points: first its coordinates, then its mixture."""
    tuned, dim = settings.PMC, proposal.dim
    mixture, sinh_scale, preconditioner = proposal.mixture, proposal.sinh_scale, None
    log_p = log_f + log_normal(z)
    if old := proposal.preconditioner:
        # The coordinates change, so the components start again from the points that each held.
        labels = mixture.log_components(old.inverse(z)[0]).argmax(axis=0)
        preconditioner = Preconditioner.fit(z, weights, effective_size(weights), old.shift)
        z, other_squares = preconditioner.inverse(z)
        mixture = mixture_of_labels(z, weights, labels)
        log_p += other_squares / 2

    kept, weights = _thinned(weights)
    z = z.take(kept, axis=1)
    if not is_tempered and preconditioner is None:
        mixture, sinh_scale = best_sinh_scale(mixture, sinh_scale, z, weights)
    w, log_jacobian = sinh_inverse(z, sinh_scale)
    keeps_components = is_tempered and dim <= tuned.round_component_max_dim
    round_weight = tuned.round_component_weight if keeps_components else 1
    mixture = with_round_component(mixture, w, weights, round_weight)
    mixture = fit_mixture(mixture, w, weights, log_p[kept] + log_jacobian)
    return MixtureProposal(mixture, preconditioner, sinh_scale=sinh_scale)


def _variance_under_reference(weights: Floats, log_f: Floats) -> float:
    """Return that of a function of mean 1, from points that are weighted in proportion to it."""
    positive = weights > 0
    log_second_moment = np.logaddexp.reduce(np.log(weights[positive]) + log_f[positive])
    return float(np.expm1(min(log_second_moment, 700)))


def _thinned(weights: Floats) -> tuple[Ints, Floats]:
    """Return the indices and the weights of few enough points for EM, by systematic sampling."""
    limit = settings.PMC.max_fitted_points
    positive = np.flatnonzero(weights > 1e-13)
    if len(positive) <= limit:
        return positive, weights[positive]
    # By the roots of the weights, so that light regions keep points of their own.
    roots = np.sqrt(weights[positive])
    probabilities = np.minimum(roots * (limit / np.sum(roots)), 1)
    kept = np.diff(np.floor(np.cumsum(probabilities)), prepend=0) > 0
    thinned = weights[positive][kept] / probabilities[kept]
    return positive[kept], thinned / np.sum(thinned)
