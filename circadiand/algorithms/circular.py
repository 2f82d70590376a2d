"""Arithmetic on times of day, which wrap round at midnight: the mean of 23:00 and 03:00 is 01:00.

>>> round(circular_mean(np.array([23.0, 3.0])), 6)
1.0
"""

import math

import numpy as np

from circadiand.algorithms.arrays import Floats


def circular_mean(hours: Floats) -> float:
    return (float(np.angle(np.exp(1j * np.pi / 12 * hours).sum())) * 12 / math.pi + 24) % 24


def short_way(hours: Floats) -> Floats:
    """Differences between times of day, taken the short way round the clock, so from -12 to 12 hours."""
    return (hours + 12) % 24 - 12
