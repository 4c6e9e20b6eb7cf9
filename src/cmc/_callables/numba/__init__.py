"""The front end for Numba, which functions and trials share. Importing its modules imports Numba.

`compiler` makes compiled copies of the user's functions, after `rewriting` has replaced the idioms
that Numba lacks, and `errors` shortens its complaints. `jit` holds the loop over a function's
points; the loop over a trial's runs is in simulation/compiled/.
"""
