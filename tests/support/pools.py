"""Fixtures for other processes."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import pytest

# Shared by a test and the tasks that it runs on threads of this process.
STAGE = {}


def dawdling(x):
    time.sleep(0.1)
    return x


@pytest.fixture(scope="module")
def pool():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        yield executor


@pytest.fixture(scope="module")
def client():
    from dask.distributed import Client, LocalCluster  # not every test run has it

    cluster = LocalCluster(n_workers=2, processes=True, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as connected:
        yield connected
