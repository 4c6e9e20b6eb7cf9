"""The whole package gives the pinned values elsewhere. Run by ``make portability``."""

import os
import shutil
import subprocess
import sys
import sysconfig

import pytest
from support.process import ROOT, TESTS

import cmc

PINS = "import cmc, support.pins as p; print(cmc.active_isa(), p.current() == p.PINNED)"
PYTHON = f"python{sysconfig.get_python_version()}"

pytestmark = pytest.mark.timeout(1200)


def pip(*words, **variables):
    command = [sys.executable, "-m", "pip", "--quiet", *words]
    subprocess.run(command, env=os.environ | variables, check=True)


def build_wheel(folder, **variables):
    (sdist,) = (ROOT / "wheels").glob("*.tar.gz")
    options = "--no-build-isolation", "--no-deps", "--no-cache-dir"
    pip("wheel", *options, "--wheel-dir", folder, sdist, **variables)
    (wheel,) = folder.glob("*.whl")
    return wheel


def output(command, site, **variables):
    path = {"PYTHONPATH": os.pathsep.join(map(str, [site, TESTS]))}
    return subprocess.check_output(command, cwd=site, env=os.environ | path | variables, text=True)


def debian_arm64(root, *packages):
    """Unpack packages and all that they need, without touching the system's own."""
    for folder in "lists/partial", "cache/archives/partial":
        (root / folder).mkdir(parents=True)
    (root / "status").touch()
    settings = {
        "APT::Architecture": "arm64",
        "APT::Architectures": "arm64",
        "Dir::Cache": root / "cache",
        "Dir::State::lists": root / "lists",
        "Dir::State::status": root / "status",
    }
    apt = ["apt-get", "-qq", *(f"-o{name}={value}" for name, value in settings.items())]
    subprocess.run([*apt, "update"], check=False)  # a source may have nothing for arm64
    subprocess.run([*apt, "install", "-dy", "--no-install-recommends", *packages], check=True)
    for package in root.glob("cache/archives/*.deb"):
        subprocess.run(["dpkg", "--extract", package, root], check=True)
    return root


def test_an_aarch64_wheel_on_debians_python(tmp_path):
    root = debian_arm64(tmp_path / "root", PYTHON, f"lib{PYTHON}-dev", "libstdc++6")
    site, data = tmp_path / "site", "_sysconfigdata__aarch64-linux-gnu"
    shutil.copy(root / f"usr/lib/{PYTHON}/{data}.py", tmp_path)
    headers = root / f"usr/include/{PYTHON}"
    shutil.copy(root / f"usr/include/aarch64-linux-gnu/{PYTHON}/pyconfig.h", headers)
    wheel = build_wheel(
        tmp_path,
        _PYTHON_HOST_PLATFORM="linux-aarch64",
        _PYTHON_SYSCONFIGDATA_NAME=data,
        PYTHONPATH=str(tmp_path),
        CPPFLAGS=f"-I{headers}",
    )
    platforms = "--platform=linux_aarch64", "--platform=manylinux_2_28_aarch64"
    pip("install", "--target", site, *platforms, "--only-binary=:all:", wheel)

    python = ["qemu-aarch64", "-L", root, root / "usr/bin" / PYTHON]
    for isa in "neon", "portable":
        assert output([*python, "-c", PINS], site, CMC_ISA=isa) == f"{isa} True\n"
    assert "cmc (neon)" in output([*python, ROOT / "examples/quickstart.py"], site)
    draws = (
        "import {} as m; m.seed(1); print([m.gauss() + m.betavariate(2, 3) for _ in range(999)])"
    )
    assert (
        len({output([*python, "-c", draws.format(m)], site) for m in ("random", "cmc.random")}) == 1
    )


def test_built_with_clang(tmp_path):
    # The second flag leaves out 128-bit integers, as MSVC does.
    wheel = build_wheel(tmp_path, CC="clang -U__SIZEOF_INT128__", LDSHARED="clang -shared")
    pip("install", "--no-deps", "--target", tmp_path / "site", wheel)
    code = f"{PINS}; print(cmc.__file__)"
    verdict, where = output([sys.executable, "-c", code], tmp_path / "site").splitlines()
    assert verdict.endswith("True")
    assert where.startswith(str(tmp_path))


def test_the_wheel_on_a_cpu_without_avx(tmp_path):
    assert "site-packages" in cmc.__file__
    command = ["qemu-x86_64", "-cpu", "Nehalem", sys.executable, "-c", PINS]
    assert output(command, tmp_path) == "portable True\n"
