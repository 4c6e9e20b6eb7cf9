"""Blocks of work on threads or executors, with checkpoints and progress."""
