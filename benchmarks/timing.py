"""Times rival jobs in turns, so that a change in the machine's load reaches all of them."""

import importlib
import platform
import statistics
import time
import timeit
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType

import numpy as np

import cmc

Job = Callable[[], object]

# After this, glibc reuses arrays of up to 30 MB, so neither side is timed on page faults for them.
np.empty(30 << 20, np.uint8)


def race(jobs: Mapping[str, Job], seconds: float = 1.0, least_rounds: int = 5) -> dict[str, float]:
    """Return each job's median time per call, over rounds in which they take turns."""
    timers, calls = {name: timeit.Timer(job) for name, job in jobs.items()}, {}
    for name, timer in timers.items():
        timer.timeit(1)
        calls[name] = max(1, int(0.003 / (timer.timeit(1) + 1e-7)))
    times: dict[str, list[float]] = {name: [] for name in jobs}
    rounds, deadline = 0, time.perf_counter() + seconds
    while rounds < least_rounds or time.perf_counter() < deadline:
        rounds += 1
        for name, timer in timers.items():
            times[name].append(timer.timeit(calls[name]) / calls[name])
    return {name: statistics.median(values) for name, values in times.items()}


def peer(module: str) -> ModuleType | None:
    """Import a peer, or say that its rows are skipped."""
    try:
        return importlib.import_module(module)
    except ImportError:
        print(f"\n{module} is not installed: its rows are skipped.")
        return None


def table(title: str, *columns: str) -> None:
    """Start a Markdown table."""
    print(f"\n### {title}\n")
    row(*columns)
    print("|" + "---|" * len(columns))


def row(*cells: object) -> None:
    """Print one row, with floats to three figures."""
    texts = (f"{c:,.0f}" if c >= 1000 else f"{c:.3g}" for c in cells if isinstance(c, float))
    print("|", " | ".join(next(texts) if isinstance(c, float) else str(c) for c in cells), "|")


def duel(label: str, ours: Job, rival: str, theirs: Job, per: int, seconds: float = 1.0) -> None:
    """Print the row: label, our nanoseconds, the rival, its nanoseconds, the ratio."""
    mine, other = race({"ours": ours, "theirs": theirs}, seconds).values()
    row(label, mine / per * 1e9, rival, other / per * 1e9, f"{other / mine:.2f}x")


def duel_table(title: str) -> None:
    """Start a table for the rows of `duel`."""
    table(title, "Job", "cmc", "Peer", "Peer's time", "Ratio")


def describe_machine() -> None:
    """Print what the figures were measured on."""
    cmc.show_config()
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    print("CPU             ", names[0] if names else platform.processor())
