"""Faults against real servers, with simulated data. Each module runs as `python -m tests.soak.NAME`."""
