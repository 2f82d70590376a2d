"""Polar 360, Loop and Verity Sense: measurement (PMD) and file transfer (PFTP)."""
