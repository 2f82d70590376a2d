"""Epochs into fixed bins. An epoch belongs to the bin that holds its midpoint."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import repeat
from zoneinfo import ZoneInfo

import numpy as np

from circadiand.algorithms.hmm.model import BIN_SECONDS, SLOTS, Floats, Integers
from circadiand.records import Epoch
from circadiand.times import BEFORE_ALL_TIME, DAY, seconds_since_midnight, utc_offset


@dataclass(slots=True)
class Bin:
    start: int
    sums: list[float]
    counts: list[int]
    epochs: int = 0

    def mean(self, column: int) -> float | None:
        return self.sums[column] / self.counts[column] if self.counts[column] else None

    def root_mean(self, column: int) -> float | None:
        """What the HMM observes, when the column holds counts."""
        mean = self.mean(column)
        return None if mean is None else math.sqrt(mean)


@dataclass(slots=True)
class Binner:
    """Returns a bin as soon as the next epoch could not fall in it. Bins with no epoch are left out."""

    width: int
    current: Bin | None = None
    closed_until: int = BEFORE_ALL_TIME

    def update(self, epoch: Epoch, values: Sequence[float | None]) -> list[Bin]:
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
    """Observations by bin start, laid out over the spans with NaN in the gaps, and their times of day."""
    starts = np.concatenate([np.arange(begin + -begin % BIN_SECONDS, end, BIN_SECONDS) for begin, end in spans])
    y = np.fromiter(map(observed.get, starts.tolist(), repeat(math.nan)), float, len(starts))
    return y, _slots_of(starts, zone)


def _slots_of(starts: Integers, zone: ZoneInfo) -> Integers:
    """As `slot_of` for each, but quick while the clocks do not change."""
    offsets = [utc_offset(start, zone) for start in [*starts[::SLOTS].tolist(), *starts[-1:].tolist()]]
    if len(set(offsets)) > 1:
        return np.array([slot_of(start, zone) for start in starts.tolist()], dtype=np.int64)
    return (starts + sum(offsets[:1])) % DAY // BIN_SECONDS


def by_clock(observed: Mapping[int, float], day: tuple[int, int], zone: ZoneInfo) -> Floats:
    """One day's observations by slot. Of an hour that a clock change repeats, the second stands."""
    y, slots = hmm_series(observed, [day], zone)
    laid_out = np.full(SLOTS, math.nan)
    laid_out[slots] = y
    return laid_out
