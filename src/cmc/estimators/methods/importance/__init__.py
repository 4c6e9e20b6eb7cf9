"""Importance sampling from the user's own proposals."""
