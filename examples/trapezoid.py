"""With a fixed budget the trapezoid rule wins in few dimensions, and Monte Carlo in many."""

import numpy as np

import cmc

BUDGET = 3**12


def f(x):
    """Return a product whose integral over the unit cube is 1."""
    return np.prod(np.pi / 2 * np.sin(np.pi * x), axis=0)


def trapezoid(dim):
    """Return the product rule's result. For a product it is a power of the 1-D rule's."""
    x = np.linspace(0, 1, round(BUDGET ** (1 / dim)))
    return np.trapezoid(f(x[None]), x) ** dim


print("dimension  trapezoid's error  Monte Carlo's standard error")
for dim in 1, 2, 3, 4, 6, 12:
    estimate, miss = cmc.integrate(f, [(0, 1)] * dim, BUDGET, rng=1), abs(trapezoid(dim) - 1)
    print(f"{dim:9}  {miss:17.1e}  {estimate.stderr:28.1e}")
    assert abs(estimate.value - 1) < 4 * estimate.stderr
    assert (miss < estimate.stderr) == (dim <= 3)
