"""Warm-up: its schedule, and the adapters that tune a kernel."""
