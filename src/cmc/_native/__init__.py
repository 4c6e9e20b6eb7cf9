"""Thin Cython over the C core: buffers, locks and loops without the GIL."""
