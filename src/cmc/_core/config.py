"""What this installation runs on."""

import numpy as np

from cmc._core.imports import public
from cmc._core.version import __version__
from cmc._native import kernels


@public
def active_isa() -> str:
    """Return the instruction set in use: "avx512", "avx2", "neon" or "portable".

    It is chosen at import, and capped by the environment variable ``CMC_ISA``. It affects
    speed only, never values.

    Examples
    --------
    >>> cmc.active_isa() in {"avx512", "avx2", "neon", "portable"}
    True
    """
    return kernels.isa()


@public
def show_config() -> None:
    """Print the versions and the hardware that a bug report needs.

    Examples
    --------
    >>> cmc.show_config()
    cmc ...
    """
    import platform  # here, since it would slow every import of cmc

    print("cmc             ", __version__)
    print("instruction set ", active_isa())
    print("NumPy           ", np.__version__)
    print("Python          ", platform.python_implementation(), platform.python_version())
    print("platform        ", platform.platform())
