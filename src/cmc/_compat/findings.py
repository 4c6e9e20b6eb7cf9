"""Gives codes to the warnings of releases 0.1 and 0.2, which stored them as bare text."""

from collections.abc import Iterable

from cmc._core.findings import Finding

# The first of these phrases that a text holds gives its code.
CODES = {
    "heavy tail": "heavy_tail",
    "a few points (about": "few_points",
    "beside a pole": "pole",
    "mass was lost": "lost_mass",
    "narrow peaks": "unexplored_peaks",
    "the map was learned from the few": "few_hits",
    "a component of": "equal_terms",
    "was zero at every point": "all_zero",
    "was zero in every run": "all_zero",
    "the weights have collapsed": "weight_collapse",
    "does not cover": "uncovered_support",
    "a control is estimated": "wrong_control",
    "the tolerance (rtol": "tolerance_not_reached",
    "taken as 0": "failed_points",
    "the integral is 0, since": "empty_domain",
    "far from linear": "nonlinear",
    "lie beyond the quantile": "few_in_tail",
    "the weights add up to": "missing_weight",
    "the chains disagree": "rhat",
    "effective draws": "low_ess",
    "use smaller steps": "low_acceptance",
    "use larger steps": "high_acceptance",
    "the chains linger": "poor_proposal",
    "there may be more modes": "unexplored_modes",
    "stopped early": "stopped_early",
    "is written for one point": "not_vectorized",
    "means one thing for Python's floats": "float_semantics",
    "differs from Python's": "compiled_differs",
    "args is a list": "ambiguous_args",
    "reads the global": "worker_differs",
    "trial calls seed": "trial_seeds",
    "was not seen to draw": "never_draws",
    "rng does not govern": "own_randomness",
    "is from a release that": "old_checkpoint",
}


def with_code(text: str) -> Finding:
    """Return a stored warning as a finding, without a statistic."""
    if isinstance(text, Finding):
        return text
    return Finding(next((code for words, code in CODES.items() if words in text), "other"), text)


def with_codes(texts: Iterable[str]) -> list[Finding]:
    """Return `with_code` of each."""
    return [with_code(text) for text in texts]
