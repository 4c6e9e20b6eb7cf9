import importlib.util

import mpmath as mp
import numpy as np
import pytest
from scipy import special
from support.process import ROOT

from cmc._native import vmath

rng = np.random.default_rng(1)
TINY = 2.0 ** -rng.uniform(1, 60, 2000)
ANGLES = [rng.uniform(-2, 2, 20_000), rng.uniform(-1e9, 1e9, 1000), TINY, 0.5 + TINY]


def quantile(u):
    start = mp.mpf(special.ndtri(float(u)))
    return start - (mp.ncdf(start) - u) / mp.npdf(start)


# The bounds are those stated in csrc/math.
CASES = {
    "log": (
        mp.log,
        2,
        [rng.uniform(0.9, 1.1, 20_000), 2.0 ** rng.uniform(-1074, 1023, 5000), 1 - TINY, 1 + TINY],
    ),
    "exp": (mp.exp, 1.1, [rng.uniform(-1, 1, 15_000), rng.uniform(-745, 709.7, 10_000), TINY]),
    "log1p": (mp.log1p, 3, [rng.uniform(-1, 1, 5000), TINY, -TINY]),
    "expm1": (mp.expm1, 3, [rng.uniform(-0.1, 0.1, 5000), rng.uniform(-50, 50, 3000), TINY, -TINY]),
    "atan": (mp.atan, 2, [rng.uniform(-1.5, 1.5, 8000), TINY, 1 / TINY]),
    "mills": (
        lambda x: mp.ncdf(-x) / mp.npdf(x),
        4,
        [rng.uniform(0, 12, 4000), 1 / TINY[TINY > 1e-6]],
    ),
    "normal_cdf": (mp.ncdf, 6, [rng.uniform(-5, 5, 3000), rng.uniform(-38, 9, 3000)]),
    "normal_quantile": (
        quantile,
        5,
        [rng.random(2000), rng.random(1000) / 200, 2.0 ** -rng.uniform(1, 1074, 1000)],
    ),
    "sinpi": (mp.sinpi, 2, ANGLES),
    "cospi": (mp.cospi, 2, ANGLES),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.long
def test_error_is_within_the_stated_ulps(name):
    exact, bound, inputs = CASES[name]
    x = np.concatenate(inputs)
    with mp.workdps(40):
        truths = [exact(mp.mpf(value)) for value in x.tolist()]
        errors = [
            abs(ours - truth) / float(np.spacing(abs(float(truth))))
            for ours, truth in zip(getattr(vmath, name)(x).tolist(), truths, strict=True)
        ]
    assert max(errors) <= bound, x[np.argmax(errors)]


@pytest.mark.parametrize("name", ["log", "exp"])
def test_special_values_are_those_of_ieee_754(name):
    x = np.array([0.0, -0.0, -np.inf, np.inf, np.nan, -1e300, {"log": 1.0, "exp": 710.0}[name]])
    with np.errstate(all="ignore"):
        np.testing.assert_array_equal(getattr(vmath, name)(x), getattr(np, name)(x))


@pytest.mark.long
def test_the_script_regenerates_the_coefficients():
    spec = importlib.util.spec_from_file_location("coefficients", ROOT / "tools/coefficients.py")
    script = importlib.util.module_from_spec(spec)
    with mp.workdps(50):
        spec.loader.exec_module(script)
        assert script.header() == (ROOT / "csrc/math/coefficients.h").read_text()
