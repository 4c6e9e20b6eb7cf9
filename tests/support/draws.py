"""Calls that between them reach every branch of every sampler of `Generator`."""

import hashlib

import numpy as np

# Each takes a generator and a size.
DRAWS = {
    "random": lambda rng, n: rng.random(n),
    "random float32": lambda rng, n: rng.random(n, np.float32),
    "uniform": lambda rng, n: rng.uniform(-3, 7, n),
    "uniform float32": lambda rng, n: rng.uniform(0.1, 0.7, n, dtype=np.float32),
    "standard_normal": lambda rng, n: rng.standard_normal(n),
    "standard_normal float32": lambda rng, n: rng.standard_normal(n, np.float32),
    "standard_normal box-muller": lambda rng, n: rng.standard_normal(n, method="box-muller"),
    "standard_normal float32 ziggurat": lambda rng, n: rng.standard_normal(
        n, np.float32, method="ziggurat"
    ),
    "normal": lambda rng, n: rng.normal(3, 0.7, n),
    "normal float32": lambda rng, n: rng.normal(3, 0.7, n, dtype=np.float32),
    "standard_exponential": lambda rng, n: rng.standard_exponential(n),
    "exponential float32": lambda rng, n: rng.exponential(0.3, n, dtype=np.float32),
    "integers small": lambda rng, n: rng.integers(-5, 1000, n),
    "integers 22 bits": lambda rng, n: rng.integers(0, 4_000_001, n, np.int32),
    "integers 40 bits": lambda rng, n: rng.integers(0, 10**12, n),
    "integers often rejected": lambda rng, n: rng.integers(0, 2**63 + 1, n, np.uint64),
    "integers full range": lambda rng, n: rng.integers(-(2**63), 2**63, n),
    "integers int16": lambda rng, n: rng.integers(-300, 300, n, np.int16),
    "integers bool": lambda rng, n: rng.integers(0, 2, n, bool),
}


def digest(values):
    return hashlib.sha256(np.ascontiguousarray(values).tobytes()).hexdigest()[:16]
