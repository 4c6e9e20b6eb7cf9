"""An integrand with two far lobes: either proposal alone finds half of it, and cannot tell."""

import numpy as np

import cmc


def lobes(x):
    return np.exp(-((x + 20) ** 2)) + 10 * np.exp(-100 * (x - 20) ** 2)


exact = 2 * np.sqrt(np.pi)
left, right = cmc.Normal(-20, 1), cmc.Normal(20, 0.1)
methods = {
    "left only": cmc.Importance(left),
    "right only": cmc.Importance(right),
    "both": cmc.MultipleImportance([left, right]),
}
results = {
    name: cmc.integrate(lobes, (-np.inf, np.inf), method=method, rng=1)
    for name, method in methods.items()
}
for name, estimate in results.items():
    print(f"{name:10} {estimate}")
    assert (abs(estimate.value - exact) < 4 * estimate.stderr) == (name == "both")
print(f"exact      {exact:.4f}")
