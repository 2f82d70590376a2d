"""Finds one peak in each cycle of a daily wave that swings about zero, even if the wave ripples.

>>> import numpy as np
>>> crest_peaks(np.cos(np.pi / 12 * (np.arange(48) - 15)), step_minutes=60, edge_hours=3)
[15, 39]
"""

from circadiand.algorithms.arrays import Floats
from circadiand.algorithms.series import runs

_SHORTEST_CREST_HOURS = 4  # a shorter stretch above zero is a ripple; a daily crest lasts about 12 hours


def crest_peaks(wave: Floats, step_minutes: float, edge_hours: float) -> list[int]:
    """The index of the highest point of each stretch above zero, unless it is within `edge_hours` of an end."""
    shortest, edge = _SHORTEST_CREST_HOURS * 60 / step_minutes, edge_hours * 60 / step_minutes
    peaks = [first + int(wave[first:end].argmax()) for first, end in runs(wave > 0) if end - first >= shortest]
    return [peak for peak in peaks if edge <= peak < len(wave) - edge]
