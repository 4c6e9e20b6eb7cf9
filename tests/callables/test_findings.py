"""Each warning about a function, a trial or a law has a code, which survives being stored."""

import pickle
import random
import warnings

import numpy as np
import pytest
from support.travellers import capped

import cmc
from cmc._compat.checkpoints import with_findings
from cmc._runtime.records import from_plain


def issued(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    return [each.message.args[0] for each in caught]


def integrate(f, **options):
    return cmc.integrate(f, [(0, 1)] * 2, 10**5, rng=1, **options)


def tent(x):
    return np.maximum(1 - np.abs(x), 0)


def noisy(x):
    return np.exp(-x * x).astype(np.float16)


CALLS = {
    "own_randomness": lambda: integrate(lambda x: x[0] + random.random()),
    "float_semantics": lambda: integrate(lambda x, y: (x > 0.1) + (y > 0.1), vectorized=False),
    "ambiguous_args": lambda: integrate(lambda x, *a: x[0] * len(a), args=[1, 2]),
    "trial_seeds": lambda: cmc.simulate(lambda: random.seed(1) or random.random(), 100, rng=1),
    "never_draws": lambda: cmc.simulate(lambda: 1.5, 100, rng=1),
    "ambiguous_heights": lambda: cmc.Histogram([1, 2], [0, 1, 3]),
    "estimated_bound": lambda: cmc.Rejection.box(tent, (-1, 1)),
    "uncovered_support": lambda: cmc.Rejection(tent, cmc.Uniform(), 1),
    "inversion_error": lambda: cmc.NumericalInverse(noisy, domain=(-1, 1)),
}


@pytest.mark.parametrize("code", CALLS)
def test_codes(code):
    assert code in [finding.code for finding in issued(CALLS[code])]


def test_two_doubts_about_a_law_are_two_findings_in_its_pickle():
    with pytest.warns(cmc.MonteCarloWarning):
        law = cmc.Rejection(tent, cmc.Uniform())
    gap, bound = pickle.loads(pickle.dumps(law)).warnings
    assert (gap.code, bound.code) == ("uncovered_support", "estimated_bound")
    assert bound.statistic == law.bound


def test_a_finding_survives_a_checkpoint(tmp_path):
    for _ in range(2):
        (finding,) = issued(lambda: integrate(capped, checkpoint=tmp_path / "run"))
        assert finding.code == "not_vectorized"


def test_the_text_in_an_older_checkpoint_becomes_findings():
    state = [{"kind": "Any", "remark": "one", "doubts": ["two"], "name": "three"}, {"remark": None}]
    saved = with_findings({"findings": [["f", 0, "four"], ["f", "five", "five"]], "state": state})
    first, second = saved["state"]
    texts = from_plain([first["remark"], *first["doubts"], saved["findings"][0][2]])
    assert texts == ["one", "two", "four"]
    assert all(isinstance(text, cmc.Finding) for text in texts)
    assert (first["name"], second["remark"], len(saved["findings"])) == ("three", None, 1)
