"""What a release stored still opens, with the values recorded when it was written."""

import json
import pickle

import pytest
from support import released
from support.fit import assert_near

import cmc

pytestmark = pytest.mark.filterwarnings("ignore:(too few effective|the chains disagree)")

FOLDER = released.FIXTURES / "release-1"
OBJECTS, PARTS, RUNS, SURFACE = (
    json.loads((FOLDER / f"{name}.json").read_text())
    for name in ("objects", "parts", "runs", "surface")
)


@pytest.fixture(scope="module")
def objects():
    return pickle.loads(released.unpacked(FOLDER / "objects.pickle"))


def test_every_public_class_has_a_pickle(objects):
    classes = {name for name in SURFACE if isinstance(getattr(cmc, name, None), type)}
    assert classes <= {type(thing).__name__ for thing in objects.values()}


@pytest.mark.parametrize("name", OBJECTS)
def test_a_pickle_holds_what_it_held(objects, name):
    assert released.held(objects[name]) == OBJECTS[name]


@pytest.mark.parametrize("name", PARTS)
def test_a_part_of_a_result_opens_by_itself(name):
    stored = pickle.loads(released.unpacked(FOLDER / "parts.pickle"))[name]
    assert released.held_by_part(pickle.loads(stored)) == PARTS[name]


@pytest.mark.parametrize("name", [name for name in OBJECTS if name.startswith("method")])
def test_a_stored_method_runs(objects, name):
    assert_near(released.estimate(method=objects[name]), -5 / 6)


@pytest.mark.parametrize(
    ("name", "stop"), [(name, stop) for name in RUNS for stop in (*released.RUNS[name][2], 1)]
)
def test_a_checkpoint_ends_as_its_run_did(name, stop, tmp_path):
    (go, options, _), path = released.RUNS[name], tmp_path / "run"
    path.write_bytes(released.unpacked(FOLDER / released.file_name(name, stop)))
    resumed, fresh = released.Metered(), released.Metered()
    found = released.held(go(resumed, checkpoint=path, **options))
    if go is released.estimate:
        assert (found["value"], found["n"]) == (RUNS[name]["value"], RUNS[name]["n"])
        assert found["stderr"] == RUNS[name]["stderr"]
    else:
        assert found == RUNS[name]
    if stop > 0.5:
        go(fresh, **options)
        assert fresh.points - resumed.points > 3000


def test_a_released_run_keeps_its_algorithm_through_another_interruption(tmp_path):
    path, options = tmp_path / "run", released.RUNS["vegas"][1]
    path.write_bytes(released.unpacked(FOLDER / "vegas-15.checkpoint"))
    with pytest.raises(InterruptedError):
        released.estimate(released.Metered(6000), checkpoint=path, **options)
    assert path.read_bytes().startswith(b"cmc checkpoint 3")
    assert released.estimate(checkpoint=path, **options).value == RUNS["vegas"]["value"]


def test_the_public_surface_only_grows():
    today = released.surface()
    # None means True here, as before, and only adds a warning where that may be a mistake.
    assert today["Histogram"].pop() == ["density", "KEYWORD_ONLY", "None"]
    today["Histogram"].append(["density", "KEYWORD_ONLY", "True"])
    assert released.broken_surface(SURFACE, today) == {}


@pytest.mark.parametrize(
    "changed",
    [lambda a: 0, lambda b, a: 0, lambda a, b=2: 0, lambda a, *, b=1: 0, lambda a, b=1, *, c: 0],
)
def test_a_break_of_the_surface_is_noticed(changed):
    old = released.parameters(lambda a, b=1: 0)
    assert released.broken_promises(old, released.parameters(changed))
    assert not released.broken_promises(old, released.parameters(lambda a, b=1, c=2, *, d=3: 0))
