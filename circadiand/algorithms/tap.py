"""TAP: wrist temperature, activity and position in one variable, 0 at deep rest and 1 when most active.

Ortiz-Tudela et al. 2010, PLoS Computational Biology 6: e1000996. Each input is scaled from 0 to 1 and they are
averaged. Temperature is inverted, because the wrist is warmest in sleep.

>>> tap = Tap()
>>> for celsius, count in [(35, 0)] * 48 + [(31, 200)] * 96:  # one day, from which it learns the scales
...     _ = tap.update(celsius, count, position=None)
>>> tap.update(34, 50, position=None)
TapValue(value=0.25, inputs='TA')
"""

from bisect import bisect_left, insort
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from circadiand.algorithms.arrays import Floats
from circadiand.algorithms.series import known_mean
from circadiand.errors import InsufficientDataError

BIN_SECONDS = 600  # as in the paper
HISTORY_BINS = 7 * 144  # a week
MIN_HISTORY_BINS = 144  # percentiles mean little until they have seen both a night and a day


class TapValue(NamedTuple):
    value: float
    inputs: str  # which of T, A and P went in


@dataclass(slots=True)
class PercentileScale:
    """Places a value between the 5th and 95th percentiles of the week of values before it."""

    recent: deque[float] = field(default_factory=deque)
    ordered: list[float] = field(default_factory=list)

    def update(self, value: float | None) -> float | None:
        if value is None:
            return None
        scaled = None
        if len(self.ordered) >= MIN_HISTORY_BINS:
            low, high = self._percentile(0.05), self._percentile(0.95)
            if high > low:
                scaled = min(max((value - low) / (high - low), 0.0), 1.0)
        self.recent.append(value)
        insort(self.ordered, value)
        if len(self.recent) > HISTORY_BINS:
            del self.ordered[bisect_left(self.ordered, self.recent.popleft())]
        return scaled

    def _percentile(self, share: float) -> float:
        rank = share * (len(self.ordered) - 1)
        below, above = self.ordered[int(rank)], self.ordered[int(rank) + 1]
        return below + (above - below) * (rank % 1)


@dataclass(slots=True)
class Tap:
    """Takes the means of one 10-minute bin at a time. Needs activity and at least one other input."""

    temperature: PercentileScale = field(default_factory=PercentileScale)
    activity: PercentileScale = field(default_factory=PercentileScale)
    position: PercentileScale = field(default_factory=PercentileScale)

    def update(self, temperature: float | None, activity: float | None, position: float | None) -> TapValue | None:
        warmth = self.temperature.update(temperature)
        parts = {
            "T": None if warmth is None else 1 - warmth,
            "A": self.activity.update(activity),
            "P": self.position.update(position),
        }
        known = {letter: part for letter, part in parts.items() if part is not None}
        if "A" not in known or len(known) < 2:
            return None
        return TapValue(sum(known.values()) / len(known), "".join(known))


def tap_in_retrospect(temperature: Floats, activity: Floats, position: Floats) -> tuple[Floats, str]:
    """The TAP of 10-minute means, scaled by the percentiles of them all, and which inputs went in."""
    scaled = {"T": 1 - _scaled(temperature), "A": _scaled(activity), "P": _scaled(position)}
    parts = {letter: part for letter, part in scaled.items() if not np.isnan(part).all()}
    if "A" not in parts or len(parts) < 2:
        raise InsufficientDataError("TAP needs a day of worn activity, and of wrist temperature or position")
    values = known_mean(np.array(list(parts.values())), axis=0, least=2)
    return np.where(np.isnan(parts["A"]), np.nan, values), "".join(parts)


def _scaled(values: Floats) -> Floats:
    known = values[~np.isnan(values)]
    low, high = np.percentile(known, [5, 95]) if len(known) >= MIN_HISTORY_BINS else (0, 0)
    return np.asarray(np.clip((values - low) / (high - low), 0, 1)) if high > low else np.full(values.shape, np.nan)
