"""The transition kernels: one file for each way to move a chain. base.py has their interface."""
