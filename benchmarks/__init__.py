"""Speed against peers. Run with ``python -m benchmarks [suite ...]``."""
