"""What the probe, the tracer and the audits cost, against a run that is told to believe."""

import cmc
from benchmarks import chains
from benchmarks.integrate import CUBE, gaussian
from benchmarks.timing import race, row, table


def main():
    table("The cost of the checks", "Job", "Checked, ms", "`vectorized=True`, ms", "Cost")
    jobs = {
        "4-D Gaussian, 4 million points": lambda **options: cmc.integrate(
            gaussian, CUBE, 4_000_000, rng=1, **options
        ),
        "4-D Gaussian, 100,000 points": lambda **options: cmc.integrate(
            gaussian, CUBE, rng=1, **options
        ),
        "10-D chains, NumPy density, 50,000 draws": lambda **options: cmc.metropolis(
            chains.batched, [0.0] * chains.DIM, 50_000, rng=1, **options
        ),
        "2-D chains, NumPy density, 10,000 draws": lambda **options: cmc.metropolis(
            lambda x: -(x[0] * x[0] + x[1] * x[1]) / 2, [0.0, 0.0], 10_000, rng=1, **options
        ),
    }
    for label, job in jobs.items():
        rivals = {"checked": job, "believed": lambda job=job: job(vectorized=True)}
        checked, believed = race(rivals, seconds=4).values()
        row(label, checked * 1e3, believed * 1e3, f"{checked / believed - 1:.1%}")
