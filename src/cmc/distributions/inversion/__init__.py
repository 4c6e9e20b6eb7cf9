"""Sampling by an inverse CDF: the user's own, or one that is computed."""
