"""What users may have stored. The files in fixtures/ must open in every later release.

``python -m support.stored``, from tests/, writes any that are missing, and never replaces one.
Binary ones are kept as base64 text.
"""

import base64
import contextlib
import json
import pickle
from pathlib import Path

import cmc
from support.draws import DISTRIBUTIONS
from support.engines import OWN
from support.methods import RELEASED_METHODS, SQUARE_LAW, bowl

FIXTURES = Path(__file__).parents[1] / "fixtures"


def unpacked(name):
    return base64.decodebytes((FIXTURES / f"{name}.base64").read_bytes())


def used_generators():
    generators = [cmc.Generator(engine(1), threads=2) for engine in OWN]
    for rng in generators:
        rng.spawn(1)
        rng.standard_normal(3, method="box-muller")
    return generators


def objects():
    classic = [cmc.random.Random(1), cmc.random.Random(1, engine=cmc.LCG.drand48)]
    return {
        "generators": used_generators(),
        "classic": classic,
        "distributions": {name: make() for name, make in DISTRIBUTIONS.items()},
        "methods": RELEASED_METHODS,
        "estimates": [
            estimate(method=RELEASED_METHODS[name])
            for name in ("vegas", "self-normalised", "controls")
        ],
        "comparison": cmc.compare(bowl, SQUARE_LAW, [cmc.Antithetic()], 100, rng=1),
        "chains": chain(proposal=cmc.RandomWalk()),  # the default when the fixtures were written
    }


def estimate(f=bowl, **options):
    options = {"method": cmc.Vegas(), "vectorized": True} | options
    return cmc.expectation(f, SQUARE_LAW, 10_000, rng=1, **options)


def chain(f=bowl, **options):
    return cmc.metropolis(f, [0, 0], 150, thin=20, rng=1, vectorized=True, **options)


def interrupted(go, calls, path):
    def failing(x):
        nonlocal calls
        calls -= 1
        if not calls:
            raise InterruptedError
        return bowl(x)

    with contextlib.suppress(InterruptedError):
        go(failing, checkpoint=path)
    contents = path.read_bytes()
    path.unlink()
    return base64.encodebytes(contents)


if __name__ == "__main__":
    states = [rng.bit_generator.state for rng in used_generators()]
    makers = {
        "states-1.json": lambda: (json.dumps(states, indent=1) + "\n").encode(),
        "objects-1.pickle.base64": lambda: base64.encodebytes(pickle.dumps(objects(), protocol=4)),
        "estimate-1.checkpoint.base64": lambda: interrupted(estimate, 10, FIXTURES / "draft"),
        "chains-1.checkpoint.base64": lambda: interrupted(chain, 3500, FIXTURES / "draft"),
    }
    for name, make in makers.items():
        if not (FIXTURES / name).exists():
            (FIXTURES / name).write_bytes(make())
