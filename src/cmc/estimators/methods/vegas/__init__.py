"""The VEGAS algorithm."""
