"""Continuous distributions with closed forms."""
