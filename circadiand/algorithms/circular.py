"""Clock times, which are averaged and compared on the circle."""

import math

import numpy as np

from circadiand.algorithms.hmm.model import Floats


def circular_mean(hours: Floats) -> float:
    return (float(np.angle(np.exp(1j * np.pi / 12 * hours).sum())) * 12 / math.pi + 24) % 24


def short_way(hours: Floats) -> Floats:
    """Differences of clock time, from -12 to 12."""
    return (hours + 12) % 24 - 12
