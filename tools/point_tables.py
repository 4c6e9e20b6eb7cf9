"""Write the tables behind `Sobol` and `Lattice`: python tools/point_tables.py.

The Sobol numbers are Joe and Kuo's new-joe-kuo-6.21201, read from SciPy's copy. The lattices are
built component by component (Nuyens and Cools, 2006), for each power of two on its own.
"""

from importlib import resources
from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parents[1] / "src/cmc/_qmc/tables"
LARGEST_POWER, DIMENSIONS = 22, 128


def weight(axis: int) -> float:
    """Return how much an axis matters: the first ten or so alike, and later ones ever less."""
    return 0.08 / (1 + (axis / 10) ** 2)


def kernel(x: np.ndarray) -> np.ndarray:
    """Return the kernel of the Korobov space of smoothness 2."""
    return 2 * np.pi**2 * (x * x - x + 1 / 6)


def generating_vector(power: int) -> list[int]:
    """Return the components that each make the worst-case error least, given those before.

    The odd numbers below 2**k are the powers of 5 and their negatives. In that order the errors
    of all candidates are a circular correlation, for each power of two that divides an index.
    """
    n = 2**power
    fives = np.ones(max(1, n // 4), np.int64)
    for bit in range(max(0, power - 2)):
        fives[2**bit : 2 ** (bit + 1)] = fives[: 2**bit] * pow(5, 2**bit, n) % n
    orbits = [fives[: 2 ** (k - 2)] % 2**k / 2**k for k in range(3, power + 1)]
    kernels = [kernel(orbit) for orbit in orbits]
    spectra = [np.fft.rfft(values) for values in kernels]
    products, vector = [np.ones(len(orbit)) for orbit in orbits], []
    for axis in range(DIMENSIONS):
        errors = np.zeros(1)
        for product, spectrum in zip(products, spectra, strict=True):
            sums = np.fft.irfft(np.fft.rfft(product).conj() * spectrum, len(product))
            errors = np.tile(errors, len(product) // len(errors)) + sums
        best = int(errors.argmin()) if axis else 0
        vector.append(int(fives[best]))
        for product, values in zip(products, kernels, strict=True):
            product *= 1 + weight(axis) * np.roll(values, -best)
    return vector


if __name__ == "__main__":
    with np.load(resources.files("scipy.stats") / "_sobol_direction_numbers.npz") as sobol:
        # A column for each axis, without each number's last bit, which is always 1, packs best.
        initial = np.ascontiguousarray(sobol["vinit"].T >> 1, np.uint32)
        polynomials = sobol["poly"].astype(np.uint32)
    np.savez_compressed(FOLDER / "sobol.npz", polynomials=polynomials, initial=initial)
    vectors = np.array([generating_vector(power) for power in range(LARGEST_POWER + 1)], np.uint32)
    np.savez_compressed(FOLDER / "lattices.npz", vectors=vectors)
