"""Butterworth band-pass filters, equal to SciPy's `butter` and `sosfilt`.

Importing `scipy.signal` would take a third of the daemon's memory, and its checks cost more than an epoch's filtering.
"""

import cmath
import math
from functools import lru_cache

import numpy as np

from circadiand.algorithms.compiled import compiled
from circadiand.algorithms.hmm.model import Floats


@lru_cache(maxsize=16)
def butterworth(order: int, low: float, high: float, hz: float) -> Floats:
    """A row (g, a1, a2) for each section g (1 - z^-2) / (1 + a1 z^-1 + a2 z^-2)."""
    lower, upper = (math.tan(math.pi * edge / hz) for edge in (low, high))  # as the bilinear transform warps them
    width, centre_squared = upper - lower, lower * upper
    # Analogue sections, width s / (s^2 + a s + b). An odd order has one real low-pass pole, which gives the first.
    analogue = [(width, centre_squared)] * (order % 2)
    for pair in range(order // 2):
        half = width / 2 * cmath.exp(1j * math.pi * (order + 1 + 2 * pair) / (2 * order))
        spread = cmath.sqrt(half**2 - centre_squared)
        analogue += [(-2 * pole.real, abs(pole) ** 2) for pole in (half + spread, half - spread)]
    return np.array([np.array((width, 2 * (b - 1), 1 - a + b)) / (1 + a + b) for a, b in analogue])


def forwards(sections: Floats, signal: Floats) -> Floats:
    """Taking off the first value starts the filter at rest, where gravity would make it ring."""
    return _filtered(sections, signal - signal[0])


def both_ways(sections: Floats, signal: Floats) -> Floats:
    # The copy keeps to one array layout, and so to one compilation.
    return _filtered(sections, forwards(sections, signal)[::-1].copy())[::-1]


@compiled
def _filtered(sections: Floats, signal: Floats) -> Floats:
    """In place, in transposed direct form II."""
    state = np.zeros((len(sections), 2))
    for at in range(len(signal)):
        value = signal[at]
        for section in range(len(sections)):
            scaled = sections[section, 0] * value
            value = scaled + state[section, 0]
            state[section, 0] = state[section, 1] - sections[section, 1] * value
            state[section, 1] = -scaled - sections[section, 2] * value
        signal[at] = value
    return signal
