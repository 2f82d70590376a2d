"""How much later than usual one day ran: the lag at which it best matches the usual profile."""

import math

import numpy as np

from circadiand.algorithms.disruption import UsualDay
from circadiand.algorithms.hmm.model import SLOTS, Floats

_AWAKE_LEVEL = 0.6  # of the usual level; more than that says nothing more about timing
_HARMONICS = 9  # finer detail is chance
_LEAST_OF_A_DAY = 0.75


def shift_hours(usual: UsualDay, day: Floats) -> float | None:
    """From -12 to 12."""
    if np.isfinite(day).mean() < _LEAST_OF_A_DAY:
        return None
    awake = np.minimum(np.array([day, usual.profile]) / usual.level, _AWAKE_LEVEL)
    today, profile = np.fft.rfft(np.nan_to_num(awake - np.nanmean(awake, axis=1, keepdims=True)))[:, : _HARMONICS + 1]
    return math.remainder(np.fft.irfft(today * profile.conj(), SLOTS).argmax() * 24 / SLOTS, 24)
