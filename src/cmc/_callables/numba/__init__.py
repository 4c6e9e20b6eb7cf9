"""The front end for Numba. Importing any of these modules imports it."""
