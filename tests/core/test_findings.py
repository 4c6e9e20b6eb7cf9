"""A warning is a string with a code, wherever it goes, and the manual lists every code."""

import ast
import copy
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from support import released
from support.process import ROOT

import cmc
from cmc._compat.findings import CODES

JOBS = {
    "heavy_tail": lambda: cmc.integrate(lambda x: x**-0.9, (0, 1), rng=1),
    "few_points": lambda: cmc.integrate(lambda x: x < 5e-5, (0, 1), rng=1),
    "all_zero": lambda: cmc.integrate(lambda x: x > 2, (0, 1), rng=1),
    "equal_terms": lambda: cmc.integrate(lambda x: [x, x > 2], (0, 1), rng=1),
    "tolerance_not_reached": lambda: cmc.integrate(np.exp, (0, 1), 20_000, rtol=1e-6, rng=1),
    "empty_domain": lambda: cmc.integrate(np.add, [(0, 1), (1, 1)], rng=1),
    "wrong_control": lambda: cmc.integrate(
        np.exp, (0, 1), method=cmc.ControlVariates(np.square, 1), rng=1
    ),
    "uncovered_support": lambda: cmc.integrate(
        np.exp, (0, 2), method=cmc.Importance(cmc.Uniform(0, 1)), rng=1
    ),
    "weight_collapse": lambda: cmc.expectation(
        np.square, cmc.Normal(9), method=cmc.SelfNormalizedImportance(cmc.Normal()), rng=1
    ),
    "nonlinear": lambda: cmc.integrate(np.sin, (-1, 1), rng=1).apply(np.reciprocal),
    "few_in_tail": lambda: cmc.integrate(np.exp, (0, 1), keep=True, rng=1).samples.quantile(1e-5),
    "failed_points": lambda: cmc.integrate(
        lambda x: x * np.exp(x) / np.exp(2 * x), (0, np.inf), rng=1
    ),
}


def fields(finding):
    return type(finding), str(finding), finding.code, finding.statistic, finding.threshold


@pytest.mark.parametrize("code", JOBS)
def test_a_finding_is_issued_kept_and_pickled_with_its_fields(code):
    with pytest.warns(cmc.MonteCarloWarning) as caught:
        result = JOBS[code]()
    [finding] = result.warnings
    assert finding.code == code
    assert fields(caught[0].message.args[0]) == fields(finding)
    for twin in pickle.loads(pickle.dumps(result)), copy.deepcopy(result):
        assert fields(twin.warnings[0]) == fields(finding)
    assert json.loads(json.dumps(finding)) == finding


def test_a_finding_within_a_block_survives_a_checkpoint(tmp_path):
    def run():
        options = {"rng": 1, "checkpoint": tmp_path / "run"}
        with pytest.warns(cmc.MonteCarloWarning):
            return cmc.integrate(lambda x: x * np.exp(x) / np.exp(2 * x), (0, np.inf), **options)

    first, resumed = run().warnings[0], run().warnings[0]
    assert fields(first) == fields(resumed)
    assert first.statistic > 0


@pytest.mark.parametrize("release", ["release-1", "release-2"])
def test_warnings_that_a_release_stored_get_codes(release):
    objects = pickle.loads(released.unpacked(released.FIXTURES / release / "objects.pickle"))
    codes = {w.code for thing in objects.values() for w in getattr(thing, "warnings", ())}
    assert codes
    assert "other" not in codes


def test_the_manual_lists_exactly_the_codes_in_use():
    used = {"other"}
    for path in Path(cmc.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            makers = "Finding", "Complaint"
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") in makers:
                used |= {arg.value for arg in node.args[:1] if isinstance(arg, ast.Constant)}
    page = (ROOT / "docs/warnings.md").read_text("utf-8")
    assert set(re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE)) == used
    assert set(CODES.values()) <= used
