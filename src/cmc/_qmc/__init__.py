"""Randomised quasi-Monte Carlo points: Sobol's sequence and rank-1 lattices."""
