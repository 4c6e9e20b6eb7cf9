"""Build the extension modules. Everything else is declared in pyproject.toml."""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

NATIVE = Path("src/cmc/_native")
# Cython's own support code goes here once. A copy in each module would double the time of a build.
SHARED = "cmc._native._cython"

# The C files that each Cython module links, where it links any.
C_SOURCES = {
    "kernels": "dispatch/*.c",
    "cells": "stats/cells.c",
    "classic": "engines/mersenne.c",
    "engines": "engines/[!m]*.c",
    "tables": "tables/*.c",
}

# The same bits everywhere: the compiler must not fuse a multiplication with an addition.
GNU_FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-strict-aliasing"]
# Used where the compiler knows them. They interleave independent instructions, and keep jumps off
# the boundaries that slow Skylake's decoder.
TUNING_FLAGS = [
    ["-fschedule-insns", "-fsched-pressure"],
    ["-Wa,-mbranches-within-32B-boundaries"],
]
MSVC_FLAGS = ["/std:c11", "/O2", "/fp:precise"]


class BuildExt(build_ext):
    """Compile in parallel, with the flags of the compiler in use."""

    def accepts(self, flags: list[str]) -> bool:
        """Return whether the compiler takes these flags without complaint."""
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "probe.c").write_text("int probe;\n")
            command = [*self.compiler.compiler_so, "-Werror", *flags, "-c", "probe.c"]
            return subprocess.run(command, cwd=folder, capture_output=True).returncode == 0

    def build_extensions(self) -> None:
        """Build every extension."""
        self.parallel = self.parallel or os.cpu_count()
        msvc = self.compiler.compiler_type == "msvc"
        flags = MSVC_FLAGS if msvc else GNU_FLAGS
        tuning = [] if msvc else [f for group in TUNING_FLAGS if self.accepts(group) for f in group]
        extra = os.environ.get("CMC_CFLAGS", "").split()  # unlike CFLAGS, these come last and win
        for extension in self.extensions:
            is_kernels = extension.name.endswith(".kernels")
            extension.extra_compile_args = flags + tuning * is_kernels + extra
            extension.libraries = [] if msvc else ["m"]
        super().build_extensions()


def c_files(pattern: str) -> list[str]:
    """Return the files of the C core that match."""
    return sorted(path.as_posix() for path in Path("csrc").glob(pattern))


def extension(source: Path) -> Extension:
    """Describe one Cython module."""
    linked = c_files(C_SOURCES[source.stem]) if source.stem in C_SOURCES else []
    # A subclass of a heap type, such as the standard library's Random, must be one itself.
    heap_types = [("CYTHON_USE_TYPE_SPECS", "1")] if source.stem == "classic" else []
    return Extension(
        f"cmc._native.{source.stem}",
        [source.as_posix(), *linked],
        include_dirs=["csrc", NATIVE.as_posix(), numpy.get_include()],
        depends=[*c_files("**/*.h"), *(path.as_posix() for path in NATIVE.glob("*.h"))],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION"), *heap_types],
    )


setup(
    cmdclass={"build_ext": BuildExt},
    ext_modules=cythonize(
        [*map(extension, sorted(NATIVE.glob("*.pyx"))), Extension(SHARED, [])],
        shared_utility_qualified_name=SHARED,
        build_dir="build/cython",
        include_path=["src"],
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
)
