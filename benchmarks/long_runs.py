"""A Dask cluster, the progress bar and checkpoints."""

import contextlib
import io
import math
import tempfile
import time
from pathlib import Path

import numpy as np

import cmc
from benchmarks.timing import peer, race, row, table


def slow(x):
    return sum(math.sin(k * x) / k for k in range(1, 200))


def cluster(distributed):
    local = distributed.LocalCluster(
        n_workers=2, processes=True, host="127.0.0.1", dashboard_address=None
    )
    with local, distributed.Client(local) as client:
        began = time.perf_counter()
        cmc.integrate(slow, (0, 1), 20_000)
        n = int(20_000 * 12 / (time.perf_counter() - began))
        cmc.integrate(slow, (0, 1), 5000, executor=client)
        seconds = {None: 0.0, client: 0.0}
        for executor in [None, client] * 2:
            began = time.perf_counter()
            cmc.integrate(slow, (0, 1), n, executor=executor)
            seconds[executor] += (time.perf_counter() - began) / 2
        row("pure-Python integrand, serial", f"{seconds[None]:.1f} s")
        row("on two Dask workers", f"{seconds[None] / seconds[client]:.2f}x faster")

        # At this size each of the 32 replicates is one task, whose own work is negligible. The
        # processor time of this process covers the driver and Dask's scheduler.
        began = time.process_time()
        for _ in range(10):
            cmc.integrate(np.square, (0, 1), 256, method=cmc.LatinHypercube(), executor=client)
        tasks = 10 * 16  # the first 8 blocks go singly, then 4 runs of 2 and 4 of 4
        cost = (time.process_time() - began) / tasks
        row("driver and scheduler, for each task", f"{1000 * cost:.1f} ms")
        row("workers that tasks of 0.25 s keep busy", f"about {0.25 / cost:.0f}")


def overheads():
    def job(**options):
        with contextlib.redirect_stderr(io.StringIO()):
            cmc.integrate(np.exp, (0, 1), 2 * 10**8, rng=1, **options)

    def saved():
        with tempfile.TemporaryDirectory() as folder:
            job(checkpoint=Path(folder) / "run")

    times = race(
        {"bare": job, "`progress=True`": lambda: job(progress=True), "`checkpoint=`": saved}, 15
    )
    bare = times.pop("bare")
    for label, seconds in times.items():
        row(label, f"{seconds / bare - 1:+.1%} of the time")


def main():
    table("Long runs", "Job", "Result")
    if distributed := peer("distributed"):
        cluster(distributed)
    overheads()
