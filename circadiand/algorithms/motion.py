"""One epoch's features from raw acceleration.

Each is a function of the samples from just before the epoch to just after it, and of nothing else.
That is why neither chunking nor a restart can change one.

Counts: te Lindert and Van Someren 2013, Sleep 36: 781. Zero crossings: GGIR's settings.
Change of angle and position: Ortiz-Tudela et al. 2010.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfilt

from circadiand.algorithms.hmm.model import Floats

SECONDS_BEFORE = 10  # the 0.25 Hz edge of the crossing filter has forgotten its start by then
SECONDS_AFTER = 3  # for the backward pass of the count filter
LOWEST_HZ = 6.25  # the crossing filter passes up to 3 Hz
LOWEST_COUNT_HZ = 30
_LEAST_COVERAGE = 0.8
_LONGEST_STEP_SECONDS = 0.5  # a longer one is a hole, across which a filter would see a jolt
_COUNT_SECONDS = 15
_ANGLE_SECONDS = 30
_CROSSING_DEAD_BAND_G = 0.01
_PALM_AXIS = 2


class Motion(NamedTuple):
    counts: float | None  # None below LOWEST_COUNT_HZ
    crossings: float
    angle_change: float
    position: float
    spread: float


def motion(times: Floats, xyz: NDArray[np.floating], seconds: int, hz: float, limb_axis: int) -> Motion | None:
    """`times` rise and are counted from the epoch's start; `xyz` has a row in g for each.

    None if over a fifth of the epoch is missing. Sums over the rest are scaled to the whole epoch.
    """
    epoch = slice(*np.searchsorted(times, (0, seconds)))
    if epoch.stop - epoch.start < _LEAST_COVERAGE * hz * seconds:
        return None
    axes = np.ascontiguousarray(xyz.T, dtype=np.float64)
    holes = np.flatnonzero(np.diff(times) > _LONGEST_STEP_SECONDS) + 1
    # From here on, by the seconds of the epoch that have a sample.
    edges = np.searchsorted(times[epoch], np.arange(seconds + 1))
    samples = np.diff(edges)
    second = np.flatnonzero(samples)
    starts, samples = edges[second], samples[second]
    gravity = np.add.reduceat(axes[:, epoch], starts, axis=1) / samples

    counts = None
    if hz >= LOWEST_COUNT_HZ:
        fast = _between_holes(partial(_both_ways, _band_pass(5, 3, 11, hz)), axes[_PALM_AXIS], holes)
        counts = actiwatch_counts(np.maximum.reduceat(np.abs(fast[epoch]), starts), second)
        counts *= seconds / _COUNT_SECONDS / len(set(second // _COUNT_SECONDS))
    slow = _between_holes(partial(_forwards, _band_pass(2, 0.25, 3, hz)), axes[limb_axis], holes)
    negative = slow[max(epoch.start - 1, 0) : epoch.stop] <= -_CROSSING_DEAD_BAND_G
    crossings = np.count_nonzero(negative[1:] != negative[:-1]) * seconds / len(second)
    across = np.hypot(*np.delete(gravity, limb_axis, axis=0))
    position = np.degrees(np.arctan2(np.abs(gravity[limb_axis]), across)).mean()
    spread = 1000 * sorted(axes[:, epoch].std(axis=1))[1]
    return Motion(counts, float(crossings), _angle_change(gravity, seconds), float(position), float(spread))


def actiwatch_counts(peaks: Floats, second: NDArray[np.intp]) -> float:
    """From the largest filtered acceleration, in g, in each of those seconds."""
    part = second // _COUNT_SECONDS
    levels, known = np.bincount(part, np.minimum(np.floor(peaks * 25.6) + 1, 128)), np.bincount(part)
    sums = levels[known > 0] * _COUNT_SECONDS / known[known > 0]
    return float(np.maximum((sums - 18) * 3.07, 0).sum())


def _angle_change(gravity: Floats, seconds: int) -> float:
    """The paper's logger took one sample every 30 s; the mean of one second stands for that."""
    steps = max(seconds // _ANGLE_SECONDS, 1)
    marks = gravity[:, np.arange(steps + 1) * (gravity.shape[1] - 1) // steps]
    marks /= np.maximum(np.sqrt((marks**2).sum(axis=0)), 1e-9)
    chords = np.sqrt((np.diff(marks) ** 2).sum(axis=0))
    return float(np.degrees(2 * np.arcsin(np.minimum(chords / 2, 1))).sum() * 60 / seconds)


@cache
def _band_pass(order: int, low: float, high: float, hz: float) -> Floats:
    return np.asarray(butter(order, (low, high), "bandpass", fs=hz, output="sos"))


def _forwards(sections: Floats, signal: Floats) -> Floats:
    """Taking off the first value starts the filter at rest, where gravity would make it ring."""
    return np.asarray(sosfilt(sections, signal - signal[0]))


def _both_ways(sections: Floats, signal: Floats) -> Floats:
    return np.asarray(sosfilt(sections, _forwards(sections, signal)[::-1])[::-1])


def _between_holes(apply: Callable[[Floats], Floats], signal: Floats, holes: NDArray[np.intp]) -> Floats:
    return np.concatenate([apply(run) for run in np.split(signal, holes)]) if len(holes) else apply(signal)
