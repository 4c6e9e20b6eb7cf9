"""The pinned values hold under other compilers and CPUs. Run by ``make portability``."""

import hashlib
import math
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from support.pins import COUNT, PINNED, SEED
from support.process import ROOT

import cmc

FLAGS = ["-std=c11", "-O2", "-ffp-contract=off", "-fno-math-errno", "-fno-strict-aliasing"]
WARNINGS = ["-Wall", "-Wextra", "-Werror"]

# The C sampler and the parameters behind each pinned call.
REQUESTS = {
    "random": ["unit"],
    "random float32": ["unit32"],
    "uniform": ["uniform", -3.0, 10.0, math.nextafter(7, 0)],
    "standard_normal": ["standard_normal"],
    "standard_normal float32": ["normal32"],
    "standard_normal box-muller": ["box_muller"],
    "normal": ["normal", 3.0, 0.7],
    "standard_exponential": ["exponential", 1.0],
    "integers small": ["integers", -5, 1004],
    "integers 40 bits": ["integers", 0, 10**12 - 1],
    "integers often rejected": ["integers", 0, 2**63],
    "integers full range": ["integers", -(2**63), 2**64 - 1],
    "lognormal": ["lognormal", 1.0, 0.5],
    "gamma": ["gamma", 2.5, 1.0],
    "gamma boosted": ["gamma", 0.3, 2.0],
    "beta": ["beta", 2.0, 3.0],
    "beta boosted": ["beta", 0.4, 1.5],
    "standard_t": ["student", 2.5],
    "standard_t boosted": ["student", 0.35],
    "geometric": ["geometric", 0.05],
    "poisson small": ["poisson", 4.0],
    "poisson longest search": ["poisson", 127.9],
    "poisson by rejection": ["poisson", 128.0],
    "binomial": ["binomial", 100, 0.3],
    "binomial flipped": ["binomial", 20, 0.9],
    "binomial by rejection": ["binomial", 400, 0.6],
    "exponential ziggurat": ["ziggurat_exponential", 3.0],
    **{name: [name, 1.0, 2.0] for name in ("laplace", "logistic", "gumbel")},
    "standard_cauchy": ["cauchy"],
    "weibull": ["weibull", 1.5],
    "pareto far": ["pareto", 0.1],
    "power": ["power", 2.5],
    "rayleigh": ["rayleigh", 2.0],
    "triangular": ["triangular", -1.0, 0.0, 3.0],
    "wald": ["wald", 2.0, 3.0],
    "vonmises": ["vonmises", 0.0, 2.0],
    "f boosted": ["f", 0.5, 0.75],
    "noncentral_chisquare boosted": ["noncentral_chisquare", 0.75, 2.0],
    "noncentral_f by counts": ["noncentral_f", 0.4, 0.75, 2.0],
    "negative_binomial wide": ["negative_binomial", 0.7, (1 - 0.005) / 0.005],
    "logseries": ["logseries", 0.9],
    "zipf": ["zipf", 2.5],
    "hypergeometric by long product": ["hypergeometric", 200.0, 205.0, 210.0],
    "hypergeometric by series": ["hypergeometric", 300.0, 900.0, 400.0],
    "hypergeometric by rejection": ["hypergeometric", 700.0, 400.0, 600.0],
    "permutation": ["permutation", COUNT],
}


def build_driver(compiler, folder):
    sources = [ROOT / "tests/portability/driver.c", *ROOT.glob("csrc/dispatch/*.c")]
    program = folder / compiler
    options = [*FLAGS, *WARNINGS, "-static", f"-I{ROOT / 'csrc'}"]
    subprocess.run([compiler, *options, *sources, "-lm", "-o", program], check=True)
    return program


def output_digest(command, isa, sampler, *parameters):
    key = cmc.ParallelXoshiro(SEED).state["state"]["key"]
    bits = [
        np.float64(p).view(np.uint64) if isinstance(p, float) else p % 2**64 for p in parameters
    ]
    output = subprocess.check_output([*command, *map(str, [isa, COUNT, *key, sampler, *bits])])
    return hashlib.sha256(output).hexdigest()[:16]


def test_cross_built_for_aarch64(tmp_path):
    arm = ["qemu-aarch64", build_driver("aarch64-linux-gnu-gcc", tmp_path)]
    others = output_digest([build_driver("gcc", tmp_path)], "portable", "others")
    for isa in "neon", "portable":
        found = {name: output_digest(arm, isa, *request) for name, request in REQUESTS.items()}
        assert found == {name: PINNED[name]["digest"] for name in REQUESTS}
        assert output_digest(arm, isa, "others") == others


def test_built_with_clang(tmp_path):
    copy = tmp_path / "source"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "build", "*.so", "wheels"))
    # The second flag leaves out 128-bit integers, as MSVC does.
    compiler = {"CC": "clang -U__SIZEOF_INT128__", "LDSHARED": "clang -shared"}
    build = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
    subprocess.run(build, cwd=copy, env=os.environ | compiler, check=True)
    path = os.environ | {"PYTHONPATH": str(copy / "src")}
    where = subprocess.check_output(
        [sys.executable, "-c", "import cmc; print(cmc.__file__)"], env=path
    )
    assert where.decode().startswith(str(copy))
    subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "tests/test_pinned.py"],
        cwd=copy,
        env=path,
        check=True,
    )


@pytest.mark.timeout(1200)
def test_the_wheel_on_a_cpu_without_avx():
    assert "site-packages" in cmc.__file__
    code = "import cmc, support.pins as p; print(cmc.active_isa(), p.current() == p.PINNED)"
    command = ["qemu-x86_64", "-cpu", "Nehalem", sys.executable, "-c", code]
    assert subprocess.check_output(command, cwd=ROOT / "tests") == b"portable True\n"
