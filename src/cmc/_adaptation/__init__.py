"""Finds a density that is shaped like a given function, for importance sampling and for chains.

`pmc` is the main algorithm, and `settings` holds every tuned number. Points are columns. The terms:

reference
    The standard normal law, to which each domain and distribution is mapped.
log target
    The logarithm of a function f in those coordinates. The density sought is f times the reference.
proposal
    The density from which points are drawn. It is a mixture of *components*, each with a *weight*.
inverse temperature
    The power of f, at most 1, that a round aims at.
"""
