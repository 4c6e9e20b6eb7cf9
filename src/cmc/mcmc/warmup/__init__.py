"""Warm-up: one schedule of windows, and the adapters that tune a kernel from them."""
