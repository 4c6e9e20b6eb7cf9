"""Refuses at once what would only end in running out of memory."""

import contextlib
import ctypes
import os
from pathlib import Path

# The limits of a container, under the second and the first version of Linux's control groups.
LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"
UNKNOWN = 2.0**40  # is taken for the memory of a system that does not say


class TooLargeError(ValueError, MemoryError):
    """A bad argument that would otherwise end in running out of memory."""


class _MemoryStatus(ctypes.Structure):
    """Windows' MEMORYSTATUSEX."""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("physical", ctypes.c_uint64),
        ("others", ctypes.c_uint64 * 6),
    )


def _physical_memory() -> float:
    with contextlib.suppress(AttributeError, ValueError, OSError):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with contextlib.suppress(KeyError, OSError):
        status = _MemoryStatus(ctypes.sizeof(_MemoryStatus))
        if vars(ctypes)["windll"].kernel32.GlobalMemoryStatusEx(ctypes.byref(status)):
            return float(status.physical)
    return UNKNOWN


def memory_at_hand() -> float:
    """Return the bytes that one result may take."""
    total = _physical_memory()
    for path in LIMITS:
        with contextlib.suppress(OSError, ValueError):
            total = min(total, int(Path(path).read_text()))
    return 0.8 * total


def require_memory(needed: float, subject: str, advice: str) -> None:
    """Refuse so many bytes if the machine could never hold them."""
    if needed > 2**26 and needed > (room := memory_at_hand()):
        raise TooLargeError(
            f"{subject} needs {needed / 1e9:.3g} GB of memory, and this machine has room for "
            f"{room / 1e9:.3g} GB; {advice}"
        )
