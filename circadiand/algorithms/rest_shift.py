"""How many hours later than usual a person's day ran, as after a flight. The rule is this project's own.

The answer is the lag at which the day's activity correlates best with the person's usual profile.

>>> slots = np.arange(SLOTS)
>>> day = np.where(slots < 96, 1.0, 15.0)
>>> usual = UsualDay.of(np.tile(day, (7, 1)), slots, trusts_stillness=True)
>>> shift_hours(usual, np.roll(day, 36))
3.0
"""

import math

import numpy as np

from circadiand.algorithms.arrays import Floats
from circadiand.algorithms.disruption import UsualDay
from circadiand.algorithms.hmm.model import SLOTS

_AWAKE_LEVEL = 0.6  # of the usual level; more than that says nothing more about timing
_HARMONICS = 9  # of the 24-hour cycle; finer detail differs from day to day by chance
_LEAST_OF_A_DAY = 0.75  # with more missing, the gap could hide the night


def shift_hours(usual: UsualDay, day: Floats) -> float | None:
    """From -12 to 12, or None if too little was seen. `day` has a value for each 5-minute slot from midnight."""
    if np.isfinite(day).mean() < _LEAST_OF_A_DAY:
        return None
    awake = np.minimum(np.array([day, usual.profile]) / usual.level, _AWAKE_LEVEL)
    today, profile = np.fft.rfft(np.nan_to_num(awake - np.nanmean(awake, axis=1, keepdims=True)))[:, : _HARMONICS + 1]
    return math.remainder(np.fft.irfft(today * profile.conj(), SLOTS).argmax() * 24 / SLOTS, 24)
