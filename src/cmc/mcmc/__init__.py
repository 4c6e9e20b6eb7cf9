"""Markov chain Monte Carlo. Import the names from ``cmc`` itself.

`api.metropolis` prepares a `ChainSampler` from the user's `Model`, and a `Driver` takes a `Run`
through warm-up and the kept draws. `Chains` is the result. The ways to move a chain are in
kernels/, and the ways to tune them in warmup/.
"""
