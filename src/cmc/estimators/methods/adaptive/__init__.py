"""Adaptive importance sampling from a mixture."""
