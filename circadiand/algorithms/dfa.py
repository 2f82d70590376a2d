"""Detrended fluctuation analysis (DFA), of order 2, as in Fossion et al. 2017, PLoS ONE 12: e0181762.

The series is cut into boxes of one length, and the wandering of its running sum is measured in each. The result is
the exponent with which that grows with the length: 0.5 for white noise, 1 for 1/f noise and 1.5 for a random walk.
A box that touches a gap is left out. Nothing is filled in, and the two sides of a gap are never joined.

>>> noise = np.random.default_rng(0).normal(size=7 * 1440)
>>> round(dfa(noise, step_minutes=1).alpha, 1)
0.5
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from circadiand.algorithms.arrays import Floats
from circadiand.algorithms.series import varying
from circadiand.errors import InsufficientDataError

# The lengths of the boxes, about evenly spaced on a logarithmic axis.
SHORT_SCALES_MINUTES = (10, 14, 20, 30, 40, 60, 90)
LONG_SCALES_MINUTES = (120, 170, 240, 340, 480)
_LEAST_HOURS = 18  # the same as the cosinor needs
_LEAST_BOX = 10  # values in a box; a parabola would fit fewer too closely
_LEAST_BOXES = 4  # fewer give too noisy a mean
_ROUNDING = 1e-9  # a fluctuation below this share of the series' SD is floating-point error


@dataclass(frozen=True, slots=True)
class Dfa:
    """An exponent is None unless every scale of its range could be measured."""

    alpha: float | None  # 10 minutes to 8 hours
    alpha_short: float | None  # 10 to 90 minutes
    alpha_long: float | None  # 2 to 8 hours
    scales_minutes: tuple[float, ...]
    fluctuations: tuple[float, ...]


def dfa(values: Floats, step_minutes: float) -> Dfa:
    values = varying(values, step_minutes, _LEAST_HOURS)
    scales = SHORT_SCALES_MINUTES + LONG_SCALES_MINUTES
    sizes = {scale: round(scale / step_minutes) for scale in scales}
    centred, floor = values - np.nanmean(values), _ROUNDING * np.nanstd(values)
    measured = {scale: f for scale, size in sizes.items() if (f := _fluctuation(centred, size)) and f > floor}

    def exponent(wanted: tuple[int, ...]) -> float | None:
        if not measured.keys() >= set(wanted):
            return None
        return float(np.polyfit(np.log([sizes[s] for s in wanted]), np.log([measured[s] for s in wanted]), 1)[0])

    short, long = exponent(SHORT_SCALES_MINUTES), exponent(LONG_SCALES_MINUTES)
    if short is None and long is None:
        raise InsufficientDataError("needs fluctuating stretches with no gap: 90 minutes by the minute, or 8 hours")
    minutes = tuple(float(sizes[scale] * step_minutes) for scale in measured)
    return Dfa(exponent(scales), short, long, minutes, tuple(measured.values()))


def _fluctuation(values: Floats, size: int) -> float | None:
    """The RMS of the running sum about a parabola, in boxes that overlap by half."""
    if not _LEAST_BOX <= size <= len(values):
        return None
    sums = sliding_window_view(values, size)[:: size // 2].cumsum(axis=1)
    sums = sums[~np.isnan(sums[:, -1])]
    if len(sums) < _LEAST_BOXES:
        return None
    residuals = (sums - sums @ _parabolas(size) @ _parabolas(size).T).ravel()
    return math.sqrt(residuals @ residuals / len(residuals))


@lru_cache(maxsize=32)
def _parabolas(size: int) -> Floats:
    return np.asarray(np.linalg.qr(np.vander(np.linspace(-1, 1, size), 3)).Q, dtype=float)
