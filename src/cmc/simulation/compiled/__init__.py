"""Trials under Numba. Importing any of these modules imports it."""
