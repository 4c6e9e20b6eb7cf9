"""Calling users' functions, and running blocks of work."""
