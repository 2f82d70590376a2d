"""Tools for evenly spaced values with NaN in the gaps: laying them out by day, averaging them and checking them.

>>> values = np.array([1, 3, np.nan, 5, np.nan, np.nan])
>>> block_means(values, size=2, least_share=0.5).tolist()
[2.0, 5.0, nan]
>>> runs(np.isnan(values))
[(2, 3), (4, 6)]
"""

import numpy as np

from circadiand.algorithms.arrays import Flags, Floats, Integers
from circadiand.errors import InsufficientDataError

MINUTES = 1440  # in a day
_LONGEST_UNSEEN_HOURS = 6.5  # a longer stretch of the clock with no data on any day could hide a night
_LARGEST = 1e30  # no sensor reads this, and its fourth power is still finite
_ROUNDING = 1e-9  # a relative change this small is floating-point error


def wall_places(clock_hours: Floats) -> Integers:
    """For each minute, its place on the local clock, counted in minutes from the first midnight."""
    minute = (clock_hours * 60).astype(np.int64)
    steps = (np.diff(minute) + MINUTES // 2) % MINUTES - MINUTES // 2
    return np.asarray(np.maximum(minute[0] + np.r_[0, np.cumsum(steps)], 0))


def by_wall_clock(values: Floats, places: Integers) -> Floats:
    """As [day, minute since midnight]. An hour that a clock change repeats is averaged; one it skips is a gap."""
    size, known = (places.max() // MINUTES + 1) * MINUTES, ~np.isnan(values)
    counts = np.bincount(places[known], minlength=size)
    means = np.bincount(places[known], values[known], size) / np.where(counts, counts, np.nan)
    return np.asarray(means).reshape(-1, MINUTES)


def known_mean(values: Floats, axis: int, least: float = 1) -> Floats:
    """The mean of the known values along that axis, or NaN where there are fewer than `least`."""
    known = ~np.isnan(values)
    counts = known.sum(axis=axis)
    return np.asarray(np.where(known, values, 0).sum(axis=axis) / np.where(counts >= max(least, 1), counts, np.nan))


def running_means(values: Floats, width: int, least_share: float) -> Floats:
    """The mean of the `width` values that start at each index, or NaN where less than that share is known."""
    known = ~np.isnan(values)
    sums, counts = np.r_[0, np.cumsum(np.where(known, values, 0))], np.r_[0, np.cumsum(known)]
    seen = counts[width:] - counts[:-width]
    return np.asarray((sums[width:] - sums[:-width]) / np.where(seen >= max(least_share * width, 1), seen, np.nan))


def runs(flags: Flags) -> list[tuple[int, int]]:
    """The (start, end) of each stretch of True."""
    edges = np.flatnonzero(np.diff(np.r_[False, flags, False])).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def plausible(values: Floats) -> Floats:
    """A copy in which infinite and absurd values are gaps too."""
    return np.where(np.abs(values) < _LARGEST, values, np.nan)


def varying(values: Floats, step_minutes: float, least_hours: float) -> Floats:
    """The plausible values, if they cover that long and are not all the same."""
    values = plausible(values)
    known = values[~np.isnan(values)]
    hours = len(known) * step_minutes / 60
    if hours < least_hours:
        raise InsufficientDataError(f"needs {least_hours:g} hours of data, and there are {hours * 10 // 1 / 10:g}")
    if np.ptp(known) <= _ROUNDING * np.abs(known).max() + 1 / _LARGEST:
        raise InsufficientDataError("the values never change")
    return values


def known_span(values: Floats) -> slice:
    """The slice from the first known value to the last. At least one must be known."""
    known = np.flatnonzero(~np.isnan(values))
    return slice(int(known[0]), int(known[-1]) + 1)


def block_means(values: Floats, size: int, least_share: float) -> Floats:
    """The mean of each whole run of `size` values, or NaN where less than that share of it is known."""
    blocks = values[: len(values) // size * size].reshape(-1, size)
    return known_mean(blocks, axis=1, least=least_share * size)


def from_average_day(values: Floats, clock_hours: Floats) -> Floats:
    """Fills each gap from the mean of the known values at that time of day, interpolated between clock hours."""
    known = ~np.isnan(values)
    hours = clock_hours[known].astype(np.int64) % 24
    counts = np.bincount(hours, minlength=24)
    seen = np.flatnonzero(counts)
    means = np.bincount(hours, values[known], 24)[seen] / counts[seen]
    return np.where(known, values, np.interp(clock_hours, seen + 0.5, means, period=24))


def require_round_the_clock(values: Floats, clock_hours: Floats) -> None:
    """Refuses data in which the same long stretch of the clock is missing on every day."""
    seen = np.sort(clock_hours[~np.isnan(values)])
    unseen = np.diff(seen, append=seen[0] + 24).max()
    if unseen > _LONGEST_UNSEEN_HOURS:
        raise InsufficientDataError(f"the same {unseen:.0f} hours of the clock have no data on any day")
