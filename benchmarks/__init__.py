"""Measurements too slow or too noisy for a test. Run one with `python -m benchmarks.NAME`."""
