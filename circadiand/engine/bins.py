"""Groups epochs into bins of a fixed width, and lays bins out as the arrays that the HMM takes.

An epoch belongs to the bin that holds its midpoint. A "slot" is the position of a 5-minute bin within the day on the
patient's clock, counted from midnight.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import repeat
from zoneinfo import ZoneInfo

import numpy as np

from circadiand.algorithms.arrays import Floats, Integers
from circadiand.algorithms.hmm.model import BIN_SECONDS, SLOTS
from circadiand.records import Epoch
from circadiand.times import BEFORE_ALL_TIME, DAY, seconds_since_midnight, utc_offset


@dataclass(slots=True)
class Bin:
    """Running totals of one or more quantities, called columns, over the epochs of one interval."""

    start: int
    sums: list[float]
    counts: list[int]  # for each column, how many epochs had a value
    epochs: int = 0

    def mean(self, column: int) -> float | None:
        return self.sums[column] / self.counts[column] if self.counts[column] else None

    def root_mean(self, column: int) -> float | None:
        """The square root of the mean, which is what the HMM observes of a column of activity counts."""
        mean = self.mean(column)
        return None if mean is None else math.sqrt(mean)


@dataclass(slots=True)
class Binner:
    """Returns a bin as soon as the next epoch could not fall in it. Bins with no epoch are left out."""

    width: int
    current: Bin | None = None
    closed_until: int = BEFORE_ALL_TIME

    def update(self, epoch: Epoch, values: Sequence[float | None]) -> list[Bin]:
        """Add an epoch with one value for each column, and return the bins that are now complete."""
        seconds, current, closed = epoch.basis.seconds, self.current, []
        midpoint = epoch.time + seconds // 2
        if current is None or midpoint >= current.start + self.width:
            closed = self.flush()
            start = max(midpoint - midpoint % self.width, self.closed_until)
            current = self.current = Bin(start, [0.0] * len(values), [0] * len(values))
        current.epochs += 1
        sums, counts = current.sums, current.counts
        for column, value in enumerate(values):
            if value is not None:
                sums[column] += value
                counts[column] += 1
        if midpoint + seconds >= current.start + self.width:
            closed += self.flush()
        return closed

    def flush(self) -> list[Bin]:
        closed, self.current = self.current, None
        if closed is None:
            return []
        self.closed_until = closed.start + self.width
        return [closed]


def slot_of(bin_start: int, zone: ZoneInfo) -> int:
    return seconds_since_midnight(bin_start, zone) // BIN_SECONDS


def hmm_series(
    observed: Mapping[int, float], spans: Sequence[tuple[int, int]], zone: ZoneInfo
) -> tuple[Floats, Integers]:
    """Lay observations, keyed by bin start, over the spans. Returns them, with NaN in gaps, and their slots."""
    starts = np.concatenate([np.arange(begin + -begin % BIN_SECONDS, end, BIN_SECONDS) for begin, end in spans])
    y = np.fromiter(map(observed.get, starts.tolist(), repeat(math.nan)), float, len(starts))
    return y, _slots_of(starts, zone)


def _slots_of(starts: Integers, zone: ZoneInfo) -> Integers:
    """`slot_of` for each start, computed in one step unless the UTC offset changes among them."""
    offsets = [utc_offset(start, zone) for start in [*starts[::SLOTS].tolist(), *starts[-1:].tolist()]]
    if len(set(offsets)) > 1:
        return np.array([slot_of(start, zone) for start in starts.tolist()], dtype=np.int64)
    return (starts + sum(offsets[:1])) % DAY // BIN_SECONDS


def by_clock(observed: Mapping[int, float], day: tuple[int, int], zone: ZoneInfo) -> Floats:
    """One day's observations, indexed by slot. If a clock change repeats an hour, the second one is kept."""
    y, slots = hmm_series(observed, [day], zone)
    laid_out = np.full(SLOTS, math.nan)
    laid_out[slots] = y
    return laid_out
