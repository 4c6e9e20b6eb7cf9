"""What users may have stored with a release, and the values that it held when it was written.

``python -m support.released NAME``, from tests/ and with that release installed, writes the folder
fixtures/NAME. A folder is never written twice. Binary files are compressed, and kept as base64.
"""

import base64
import contextlib
import inspect
import json
import pickle
import sys
import tempfile
import warnings
import zlib
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy import stats

import cmc
from support.draws import DISTRIBUTIONS
from support.engines import OWN
from support.methods import RELEASED_METHODS, SQUARE_LAW, bowl

FIXTURES = Path(__file__).parents[1] / "fixtures"


def packed(data):
    return base64.encodebytes(zlib.compress(data, 9))


def unpacked(path):
    return zlib.decompress(base64.decodebytes(path.read_bytes()))


def jiggle(x, rng):
    return x + rng.uniform(-1, 1, 2), 0


def hop(x, rng):
    return x + rng.integers(-1, 2, 2), 0


PROPOSALS = {
    "default": None,
    "learned walk": cmc.RandomWalk(),
    "fixed walk": cmc.RandomWalk([1, 0.25]),
    "independence": cmc.Independence(cmc.Normal([0, 0], 1.5)),
    "function": jiggle,
    "function of integers": hop,
}


def estimate(f=bowl, n=10_000, **options):
    return cmc.expectation(f, SQUARE_LAW, n, rng=1, **options)


def chains(f=bowl, **options):
    return cmc.metropolis(f, [0, 0], 100, thin=20, rng=1, **options)


# Each run that has checkpoints: its function, its keywords, and the shares of its evaluations
# after which it was interrupted. The first share of an adaptive run falls within its learning.
RUNS = {
    **{
        name: (estimate, {"method": method}, (0.15, 0.6))
        for name, method in RELEASED_METHODS.items()
    },
    "plain to a tolerance": (estimate, {"n": 10**6, "rtol": 3e-3}, (0.6,)),
    "vegas to a tolerance": (
        estimate,
        {"n": 10**5, "rtol": 6e-5, "method": cmc.Vegas()},
        (0.15, 0.8),
    ),
    **{f"chains, {name}": (chains, {"proposal": p}, (0.15, 0.8)) for name, p in PROPOSALS.items()},
    "chains to an ess": (chains, {"min_ess": 300}, (0.8,)),
}


class Metered:
    """`bowl`, which counts its points and fails for good after so many."""

    def __init__(self, limit=np.inf):
        self.limit, self.points = limit, 0

    def __call__(self, x):
        self.points += x.size // 2
        if self.points > self.limit:
            raise InterruptedError
        return bowl(x)


def file_name(run, stop):
    words = run.replace(",", "").replace("'", "").split()
    return "-".join([*words, f"{stop:.0%}"[:-1]]) + ".checkpoint"


def objects():
    """Return an object of each public class, by name."""
    generators = [cmc.Generator(engine(1), threads=2) for engine in OWN]
    for rng in generators:
        rng.spawn(1)
        rng.standard_normal(3, method="box-muller")
    results = {name: estimate(method=RELEASED_METHODS[name]) for name in RELEASED_METHODS}
    return {
        **{f"generator {i}": rng for i, rng in enumerate(generators)},
        **{f"engine {i}": engine(2).advance(5) for i, engine in enumerate(OWN)},
        "Random": cmc.random.Random(1),
        "Random on an engine": cmc.random.Random(1, engine=cmc.LCG.drand48),
        **{f"law {name}": make() for name, make in DISTRIBUTIONS.items()},
        **{
            f"method {name}": RELEASED_METHODS[name]
            for name in RELEASED_METHODS
            if name != "user's"
        },
        "method with a learned map": results["vegas"].adapted,
        "method with a SciPy law": cmc.Importance(cmc.Independent([stats.beta(1, 1.2)] * 2)),
        **{f"estimate {name}": result for name, result in results.items()},
        "estimate of a complex vector": estimate(lambda x: [bowl(x), 1j * x[0]]),
        "comparison": cmc.compare(bowl, SQUARE_LAW, [cmc.Antithetic()], 100, rng=1),
        **{f"proposal {k}": p for k, p in PROPOSALS.items() if p and not callable(p)},
        **{f"chains {name}": chains(proposal=p) for name, p in PROPOSALS.items()},
        "error": cmc.SamplingError("why"),
        "warning": cmc.MonteCarloWarning("why"),
    }


def raised(action):
    try:
        action()
    except Exception as error:
        return error
    raise AssertionError("it did not fail")


def unsent():
    with ProcessPoolExecutor(1) as pool:
        cmc.integrate(lambda x: x, (0, 1), executor=pool)


def parts():
    """Return what results and failures hold that a user may pickle by itself."""
    return {
        "history": estimate().history,
        "row": cmc.compare(bowl, SQUARE_LAW, [cmc.Antithetic()], 100, rng=1)[1],
        "error of memory": raised(lambda: cmc.metropolis(bowl, [0, 0], 10**13)),
        "error of a range": raised(lambda: cmc.default_rng(1).uniform(-1e308, 1e308)),
        "error of pickling": raised(unsent),
    }


def held_by_part(part):
    if isinstance(part, BaseException):
        kinds = [kind.__name__ for kind in type(part).__mro__ if kind.__module__ == "builtins"]
        return [str(part), kinds]
    values = (held(value) if isinstance(value, cmc.Estimate) else plain(value) for value in part)
    return dict(zip(part._fields, values, strict=True))


def plain(values):
    array = np.asarray(values)
    return [array.real.tolist(), array.imag.tolist()] if array.dtype == complex else array.tolist()


def held(thing):
    """Return what an object holds, or gives next, as JSON can keep it."""
    match thing:
        case cmc.Generator():
            spare = thing.standard_normal(3, method="box-muller").tolist()
            return [spare, thing.spawn(1)[0].random(), thing.threads]
        case np.random.BitGenerator():
            return thing.random_raw(3).tolist()
        case cmc.random.Random():
            return [thing.random(), thing.getrandbits(40)]
        case cmc.Estimate():
            extras = [thing.normalizer, thing.log_normalizer, thing.adapted]
            return {
                "value": plain(thing.value),
                "stderr": plain(thing.stderr),
                "n": thing.n,
                "history": [plain(column) for column in thing.history],
                "verdict": [thing.warnings, thing.converged, thing.ess],
                "coefficients": plain(thing.coefficients),
                "extras": [extra and held(extra) for extra in extras],
            }
        case cmc.Comparison():
            return [[name, held(result), *figures] for name, result, *figures in thing]
        case cmc.Chains():
            stored = [thing.draws[:, ::33], thing.log_densities[:, ::33], thing.acceptance_rate]
            later = thing.extend(3).draws[:, -3:]
            return [*map(plain, stored), thing.warmup, later.shape[1], plain(later)]
        case BaseException():
            return list(thing.args)
    if hasattr(thing, "sample"):
        return plain(thing.sample(5, 1))
    edges = getattr(thing, "edges", None)
    return [type(thing).__name__, None if edges is None else edges[:, ::3].tolist()]


def parameters(function):
    """Return the name, the kind and any default of each parameter, or None if they are unknown."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def surface():
    """Return the parameters of everything that is public, and None for what is not called."""
    public = {name: getattr(cmc, name) for name in cmc.__all__}
    public["random.Random"] = cmc.random.Random
    found = {}
    for name, thing in public.items():
        found[name] = parameters(thing) if callable(thing) else None
        owners = [c for c in getattr(thing, "__mro__", ()) if c.__module__.startswith("cmc")]
        for key in {key for owner in owners for key in vars(owner) if key[0] != "_"}:
            member = getattr(thing, key)
            found[f"{name}.{key}"] = parameters(member) if callable(member) else None
    return dict(sorted(found.items()))


def broken_promises(old, new):
    """Return the old parameters that a call can no longer use as it did."""
    by_name = {name: (kind, default) for name, kind, default in new}
    broken = [name for name, kind, default in old if by_name.get(name) != (kind, default)]
    broken += [
        a[0] for a, b in zip(old, new, strict=False) if "POSITIONAL" in a[1] and a[0] != b[0]
    ]
    added = [p for p in new if p[0] not in [name for name, *_ in old]]
    return broken + [name for name, kind, default in added if not (default or "VAR" in kind)]


def broken_surface(old, today):
    """Return the names that are gone, and the parameters that each of the others has lost."""
    broken = {name: ["itself"] for name in old if name not in today}
    for name in old.keys() & today.keys():
        if old[name] is not None and not name.startswith("random."):  # as the interpreter has it
            broken[name] = broken_promises(old[name], today[name] or [])
    return {name: lost for name, lost in broken.items() if lost}


def checkpoints(folder):
    """Write the checkpoints, and return the result of each run."""
    results = {}
    for name, (go, options, stops) in RUNS.items():
        whole = Metered()
        results[name] = held(go(whole, **options))
        for stop in *stops, 1:
            with tempfile.TemporaryDirectory() as scratch:
                path = Path(scratch, "run")
                limit = 300 + stop * whole.points if stop < 1 else np.inf
                with contextlib.suppress(InterruptedError):
                    go(Metered(limit), checkpoint=path, **options)
                (folder / file_name(name, stop)).write_bytes(packed(path.read_bytes()))
    return results


def write_json(path, entries):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def write_parts(folder):
    found = parts()
    each = {name: pickle.dumps(part, protocol=4) for name, part in found.items()}
    (folder / "parts.pickle").write_bytes(packed(pickle.dumps(each, protocol=4)))
    write_json(folder / "parts.json", {name: held_by_part(part) for name, part in found.items()})


def write(folder):
    folder.mkdir()
    write_parts(folder)
    data = pickle.dumps(objects(), protocol=4)
    (folder / "objects.pickle").write_bytes(packed(data))
    write_json(
        folder / "objects.json", {name: held(thing) for name, thing in pickle.loads(data).items()}
    )
    write_json(folder / "runs.json", checkpoints(folder))
    write_json(folder / "surface.json", surface())


if __name__ == "__main__":
    warnings.simplefilter("ignore", cmc.MonteCarloWarning)
    from support import released  # so that pickles name this module, not __main__

    released.write(FIXTURES / sys.argv[1])
