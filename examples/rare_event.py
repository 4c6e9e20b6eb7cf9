"""P(Z > 6) is about one in a billion. Importance sampling finds it with 100,000 points."""

import math

import cmc

exact = math.erfc(6 / math.sqrt(2)) / 2
method = cmc.Importance(cmc.Normal(6, 1))
estimate = cmc.expectation(lambda z: z > 6, cmc.Normal(0, 1), 100_000, method=method, rng=1)
plain_n = cmc.sample_size(sd=math.sqrt(exact), error=estimate.stderr)

print(f"estimate {estimate}, exact {exact:.4e}")
print(f"plain sampling would need {plain_n:.0e} points for the same error")
assert abs(estimate.value - exact) < 4 * estimate.stderr
