"""Call an engine from your own Cython, through NumPy's ``bitgen_t``. Needs a C compiler."""

import tempfile

import numpy as np
import pyximport

import cmc

with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
    pyximport.install(build_dir=folder, setup_args={"include_dirs": np.get_include()})
    from engine_walk import walk

end = walk(cmc.ParallelXoshiro(1), 10**6)
print("the walk ends at", end)
assert end == np.where(cmc.default_rng(1).random(10**6) < 0.5, 1, -1).sum()
