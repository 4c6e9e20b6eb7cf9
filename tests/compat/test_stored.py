"""Pickles, state dicts and checkpoints of every released format version still open, whole."""

import json
import pickle
import pickletools

import numpy as np
import pytest
from support import released, stored
from support.methods import bowl
from support.process import run

import cmc
from cmc._compat import paths


def next_values(rng):
    return rng.standard_normal(3, method="box-muller").tolist()


def test_state_dicts():
    states = json.loads((stored.FIXTURES / "states-1.json").read_text())
    for state, expected in zip(states, stored.used_generators(), strict=True):
        engine = type(expected.bit_generator)()
        engine.state = state
        assert next_values(cmc.Generator(engine)) == next_values(expected)


def test_pickles():
    """Those of test_released.py are compared with recorded values. These have none."""
    old, new = pickle.loads(stored.unpacked("objects-1.pickle")), stored.objects()
    for a, b in zip(old["generators"], new["generators"], strict=True):
        assert (next_values(a), a.spawn(1)[0].random(), a.threads) == (
            next_values(b),
            b.spawn(1)[0].random(),
            2,
        )
    assert [r.random() for r in old["classic"]] == [r.random() for r in new["classic"]]
    for name, law in old["distributions"].items():
        assert np.array_equal(law.sample(99, 1), new["distributions"][name].sample(99, 1))
    for name, method in old["methods"].items():
        assert (
            stored.estimate(method=method).value
            == stored.estimate(method=new["methods"][name]).value
        )
    recorded = json.loads((stored.FIXTURES / "release-1/objects.json").read_text())
    for name, found in zip(("vegas", "self-normalised", "controls"), old["estimates"], strict=True):
        assert released.held(found) == recorded[f"estimate {name}"]
    assert old["comparison"][1].variance_reduction == new["comparison"][1].variance_reduction
    assert np.array_equal(old["chains"].extend(9).draws, new["chains"].extend(9).draws)


def test_pickles_name_no_private_module():
    strings = {
        arg
        for _, arg, _ in pickletools.genops(pickle.dumps(stored.objects()))
        if isinstance(arg, str)
    }
    assert {text for text in strings if text.startswith("cmc")} == {"cmc", "cmc.random"}


def test_a_newer_pickle_is_refused():
    law = cmc.Normal()
    with pytest.raises(ValueError, match="upgrade cmc"):
        law.__setstate__(law.__getstate__() | {"version": 2})


@pytest.mark.parametrize(
    ("name", "go", "result"),
    [("estimate", stored.estimate, "value"), ("chains", stored.chain, "draws")],
)
def test_checkpoints_resume(name, go, result, tmp_path):
    path, calls = tmp_path / "run", {"resumed": [], "whole": []}
    path.write_bytes(stored.unpacked(f"{name}-1.checkpoint"))
    resumed = go(lambda x: calls["resumed"].append(1) or bowl(x), checkpoint=path)
    as_released = {"proposal": cmc.RandomWalk()} if name == "chains" else {}
    whole = go(lambda x: calls["whole"].append(1) or bowl(x), **as_released)
    recorded = json.loads((stored.FIXTURES / "release-1/runs.json").read_text())["vegas"]["value"]
    assert np.array_equal(getattr(resumed, result), whole.draws if name == "chains" else recorded)
    assert len(calls["resumed"]) < len(calls["whole"])


@pytest.mark.parametrize("module", paths.MOVED)
def test_a_former_path_still_imports(module):
    names = ", ".join(paths.MOVED[module])
    code = f"from {module} import {names}; print(all(isinstance(x, type) for x in [{names}]))"
    assert run(code).strip() == "True"
