"""P(Z > 6) is about one in a billion. `probability` finds it with 100,000 points."""

import math

import cmc

exact = math.erfc(6 / math.sqrt(2)) / 2
estimate = cmc.probability(lambda z: 6 - z, cmc.Normal(0, 1), 100_000, rng=1)
plain_n = cmc.sample_size(sd=math.sqrt(exact), error=estimate.stderr)

print(f"estimate {estimate}, exact {exact:.4e}")
print(f"plain sampling would need {plain_n:.0e} points for the same error")
assert abs(estimate.value - exact) < 4 * estimate.stderr
