"""The measures of a daily rhythm that assume no shape for it (Van Someren et al. 1999).

- IS, interdaily stability, is 1 when every day is the same and near 0 for noise.
- IV, intradaily variability, is near 0 for a smooth wave and about 2 for noise.
- L5 and M10 are the means of the lowest 5 and the highest 10 hours of the average day.
- RA, relative amplitude, is (M10 - L5) / (M10 + L5).
- CFI, the circadian function index, combines IS, IV and RA (Ortiz-Tudela et al. 2010).

`days` is indexed [day, minute since midnight]. Values are not reduced to active or inactive, and variances divide
by n. A bin counts if any of it is known. IS leaves out a time of day that was never seen, so an hour that is always
spent charging neither raises nor lowers it. IV takes differences between adjacent known bins only.

>>> days = np.tile(np.where(np.arange(1440) < 480, 10.0, 190.0), (3, 1))
>>> round(stability(days).is_, 2), extremes(days).ra
(1.0, 0.9)
"""

from dataclasses import dataclass

import numpy as np

from circadiand.algorithms.arrays import Floats
from circadiand.algorithms.series import MINUTES, known_mean, running_means
from circadiand.errors import InsufficientDataError

MIN_CLOCK_COVERAGE = 0.8  # a few hours of the clock may be unseen, but not a night
_LEAST_OF_A_WINDOW = 0.6  # the share of the 5 or 10 hours that must be known


@dataclass(frozen=True, slots=True)
class Stability:
    is_: float
    iv: float


@dataclass(frozen=True, slots=True)
class Extremes:
    """The lowest 5 and highest 10 hours of the mean day. Times are on the clock."""

    ra: float | None  # None where values below 0 make it meaningless
    l5: float
    l5_onset_hours: float
    l5_mid_hours: float
    m10: float
    m10_onset_hours: float
    m10_mid_hours: float


def stability(days: Floats, bin_minutes: int = 60) -> Stability:
    bins = known_mean(days.reshape(len(days), -1, bin_minutes), axis=2)
    seen = np.count_nonzero(~np.isnan(bins), axis=0)
    _require_coverage(float(np.mean(seen >= 2)), "twice")
    _require_change(bins)
    mean, variance = np.nanmean(bins), np.nanvar(bins)
    steps = np.diff(bins.ravel())
    if np.isnan(steps).all():
        raise InsufficientDataError("no two adjacent stretches have worn data")
    between = np.nanmean((known_mean(bins, axis=0) - mean) ** 2)
    return Stability(min(float(between / variance), 1.0), float(np.nanmean(steps**2) / variance))


def extremes(days: Floats) -> Extremes:
    waveform = known_mean(days, axis=0)
    _require_coverage(float(np.mean(~np.isnan(waveform))), "once")
    _require_change(waveform)
    low, high = (running_means(np.r_[waveform, waveform[: n - 1]], n, _LEAST_OF_A_WINDOW) for n in (300, 600))
    # Rounded, so that among equal windows it is the first that wins and not the arithmetic's noise.
    low_at, high_at = int(np.nanargmin(low.round(9))), int(np.nanargmax(high.round(9)))
    l5, m10 = float(low[low_at]), float(high[high_at])
    ra = (m10 - l5) / (m10 + l5) if l5 >= 0 else None
    return Extremes(
        ra, l5, low_at / 60, (low_at + 150) % MINUTES / 60, m10, high_at / 60, (high_at + 300) % MINUTES / 60
    )


def function_index(is_: float, iv: float, ra: float) -> float:
    """CFI: 1 for a perfect rhythm and 0 for none."""
    return (is_ + (2 - min(max(iv, 0), 2)) / 2 + ra) / 3


def _require_coverage(share: float, how_often: str) -> None:
    if share < MIN_CLOCK_COVERAGE:
        raise InsufficientDataError(
            f"worn data cover {24 * share:.1f} of the 24 clock hours at least {how_often}; "
            f"{24 * MIN_CLOCK_COVERAGE:.1f} are needed"
        )


def _require_change(values: Floats) -> None:
    if np.nanstd(values) <= 1e-9 * np.nanmax(np.abs(values)):
        raise InsufficientDataError("the values never change")
