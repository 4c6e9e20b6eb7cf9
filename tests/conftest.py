import contextlib
import os
import warnings

from hypothesis import HealthCheck, settings
from support.pools import client, pool  # noqa: F401

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure(config):
    os.environ["MPLBACKEND"] = "agg"
    # The workers inherit this. They fill the cores, so threads of the BLAS would only spin.
    if getattr(config.option, "numprocesses", None):
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # ArviZ's first import of a day writes a file, for which parallel workers would race.
    if getattr(config.option, "numprocesses", None) and not hasattr(config, "workerinput"):
        with contextlib.suppress(ImportError), warnings.catch_warnings(action="ignore"):
            import arviz  # noqa: F401
