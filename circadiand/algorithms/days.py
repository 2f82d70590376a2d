"""Minutes laid out as days of the wall clock, and means that leave gaps out."""

import numpy as np

from circadiand.algorithms.hmm.model import Flags, Floats, Integers

MINUTES = 1440


def wall_places(clock_hours: Floats) -> Integers:
    """For each minute, how many the wall clock has moved on since the first midnight."""
    minute = (clock_hours * 60).astype(np.int64)
    steps = (np.diff(minute) + MINUTES // 2) % MINUTES - MINUTES // 2
    return np.asarray(np.maximum(minute[0] + np.r_[0, np.cumsum(steps)], 0))


def by_wall_clock(values: Floats, places: Integers) -> Floats:
    """[day, minute since midnight]. An hour that a clock change repeats is averaged; one it skips is a gap."""
    size, known = (places.max() // MINUTES + 1) * MINUTES, ~np.isnan(values)
    counts = np.bincount(places[known], minlength=size)
    means = np.bincount(places[known], values[known], size) / np.where(counts, counts, np.nan)
    return np.asarray(means).reshape(-1, MINUTES)


def known_mean(values: Floats, axis: int, least: float = 1) -> Floats:
    """NaN where fewer than `least` values are known."""
    known = ~np.isnan(values)
    counts = known.sum(axis=axis)
    return np.asarray(np.where(known, values, 0).sum(axis=axis) / np.where(counts >= max(least, 1), counts, np.nan))


def running_means(values: Floats, width: int, least_share: float) -> Floats:
    """Of each stretch of that width, by its start."""
    known = ~np.isnan(values)
    sums, counts = np.r_[0, np.cumsum(np.where(known, values, 0))], np.r_[0, np.cumsum(known)]
    seen = counts[width:] - counts[:-width]
    return np.asarray((sums[width:] - sums[:-width]) / np.where(seen >= max(least_share * width, 1), seen, np.nan))


def runs(flags: Flags) -> list[tuple[int, int]]:
    """The (start, end) of each stretch of True."""
    edges = np.flatnonzero(np.diff(np.r_[False, flags, False])).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
