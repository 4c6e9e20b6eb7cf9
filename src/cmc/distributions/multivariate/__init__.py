"""Distributions of vectors, and those that are made of others."""
