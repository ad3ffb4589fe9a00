"""Benchmarks, each run as `python -m benchmarks.NAME` with a compiled install."""
