"""The software multiply-add rounds once, as exact arithmetic and glibc's do."""

import ctypes
import itertools
import platform
import shutil
import subprocess
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from support.process import ROOT

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")


@pytest.fixture(scope="module")
def fuse(tmp_path_factory):
    path = tmp_path_factory.mktemp("fused") / "fused.so"
    flags = ["-O2", "-ffp-contract=off", "-shared", "-fPIC", f"-I{ROOT / 'csrc'}"]
    source = Path(__file__).with_name("fused_check.c")
    subprocess.run(["cc", *flags, source, "-lm", "-o", path], check=True)
    library = ctypes.CDLL(str(path))

    def call(x):
        out = np.empty(len(x), x.dtype)
        function = library.fuse_doubles if x.dtype == np.float64 else library.fuse_floats
        function(x.ctypes, ctypes.c_size_t(len(x)), out.ctypes)
        return out

    return call


def hard_cases(dtype, count):
    """Few bits make ties. Products lie anywhere, or at an end, and c cancels them or just shows."""
    rng, info = np.random.default_rng(1), np.finfo(dtype)
    bits = info.nmant + 1
    sparse = 1 + np.sum(
        rng.choice([-1, 0, 1], (2, 3, count)) * 0.5 ** rng.integers(1, bits, (2, 3, count)), 0
    )
    digits = np.where(rng.random((3, count)) < 0.7, sparse, rng.uniform(1, 2, (3, count)))
    ends = rng.choice([info.minexp - bits // 2, 0, info.maxexp], count) + rng.integers(
        -bits, bits, count
    )
    power = np.where(
        rng.random(count) < 0.7, ends, rng.integers(2 * info.minexp, 2 * info.maxexp, count)
    )
    first = power // 2 + rng.integers(info.minexp // 2, info.maxexp // 2, count)
    third = power + rng.choice([1, 1, 1, 9], count) * rng.integers(-2 * bits, bits + 9, count)
    with np.errstate(all="ignore"):
        x = np.ldexp(
            digits * rng.choice([-1, 1], (3, count)), [first, power - first, third]
        ).astype(dtype)
        x[2, ::5] = -x[0, ::5] * x[1, ::5]
    return np.ascontiguousarray(x.T)


def test_against_fractions(fuse):
    x = hard_cases(np.float64, 20_000)
    for (a, b, c), found in zip(x.tolist(), fuse(x).tolist(), strict=True):
        if np.isfinite([a, b, c, found]).all():
            assert found == float(Fraction(a) * Fraction(b) + Fraction(c))


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="needs a correct fma")
@pytest.mark.parametrize(("dtype", "name"), [(np.float64, "fma"), (np.float32, "fmaf")])
@pytest.mark.long
def test_against_glibc(fuse, dtype, name):
    info, theirs = np.finfo(dtype), getattr(ctypes.CDLL("libm.so.6"), name)
    theirs.restype = np.ctypeslib.as_ctypes_type(dtype)
    theirs.argtypes = [theirs.restype] * 3
    edges = [0.0, 0.5, 1, info.smallest_subnormal, info.tiny, info.max, np.inf, np.nan]
    special = np.array(list(itertools.product([*edges, *(-e for e in edges)], repeat=3)), dtype)
    x = np.concatenate([special, hard_cases(dtype, 200_000)])
    found, expected = fuse(x), np.array([theirs(*row) for row in x.tolist()], dtype)
    assert np.array_equal(np.isnan(found), np.isnan(expected))
    assert found[~np.isnan(found)].tobytes() == expected[~np.isnan(found)].tobytes()
