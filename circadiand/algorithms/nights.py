"""Finds each day's main rest period, the sleep within it, and naps. The rules are this project's own.

`rest` has one value a minute: the share of it spent at rest. All times here are indices into it and all lengths are
minutes. A day is the minutes from `first` up to `end`, and runs from noon to noon.

>>> rest = np.zeros(1440)
>>> rest[120:160] = rest[660:900] = rest[920:1140] = 1  # a nap, and a night with one awakening
>>> main_rest(rest_periods(rest), first=0, end=1440)
Period(start=660, end=1140, resting=460)
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from circadiand.algorithms.arrays import Floats
from circadiand.algorithms.series import running_means, runs
from circadiand.errors import InsufficientDataError

_LONGEST_AWAKENING = 120  # a longer one ends the night
_SHORTEST_MAIN_REST, _LONGEST_MAIN_REST = 120, 20 * 60  # rest outside these lengths is not taken for a night
_SHORTEST_NAP = 15  # shorter rest is not counted as a nap
_SETTLED_SLEEP = 10  # unbroken minutes that mark onset and offset
_LONGEST_BLIND_EDGE = 60  # a gap this long may border a night, as for a shower on rising
_LEAST_OF_A_NIGHT, _LEAST_OF_A_DAY = 0.9, 0.8  # the shares that must have worn data
_SHORTEST_TIME_IN_BED = 6 * 60  # the dichotomy index looks at no less than this; see `time_in_bed`


class Period(NamedTuple):
    start: int
    end: int
    resting: int  # minutes


@dataclass(frozen=True, slots=True)
class Sleep:
    onset: int
    offset: int
    asleep_minutes: float  # between onset and offset
    awake_minutes: float
    efficiency: float  # the share of the whole rest period that was sleep


def rest_periods(rest: Floats) -> list[Period]:
    """Stretches of rest, joined over any awakening that is shorter than the rest on each side of it."""
    periods: list[Period] = []
    for start, end in runs(rest >= 0.5):
        period = Period(start, end, end - start)
        while periods and _belong_together(periods[-1], period):
            earlier = periods.pop()
            period = Period(earlier.start, period.end, earlier.resting + period.resting)
        periods.append(period)
    return periods


def main_rest(periods: list[Period], first: int, end: int) -> Period | None:
    """Of the periods whose middle lies in that day, the one with most rest."""
    longest = max(_centred_in(periods, first, end), key=lambda period: period.resting, default=None)
    return longest if longest and longest.resting >= _SHORTEST_MAIN_REST else None


def naps(periods: list[Period], rest: Floats, first: int, end: int) -> list[Period]:
    _require_a_day(rest, first, end)
    main = main_rest(periods, first, end)
    return [nap for nap in _centred_in(periods, first, end) if nap != main and nap.resting >= _SHORTEST_NAP]


def whole_night(periods: list[Period], rest: Floats, first: int, end: int) -> Period:
    """The day's main rest, if all of it was seen."""
    main = main_rest(periods, first, end)
    if main is None:
        _require_a_day(rest, first, end)
        raise InsufficientDataError(f"no period of rest reached {_SHORTEST_MAIN_REST // 60} hours")
    if main.end - main.start > _LONGEST_MAIN_REST:
        raise InsufficientDataError(f"rest went on for over {_LONGEST_MAIN_REST // 60} hours")
    edges = rest[max(main.start - _LONGEST_BLIND_EDGE, 0) : main.start], rest[main.end : main.end + _LONGEST_BLIND_EDGE]
    if any(np.isnan(edge).all() for edge in edges):
        raise InsufficientDataError("the start or the end of the main rest was not seen")
    if np.mean(~np.isnan(rest[main.start : main.end])) < _LEAST_OF_A_NIGHT:
        raise InsufficientDataError("part of the main rest has no worn data")
    if main.resting < _SHORTEST_TIME_IN_BED // 2:
        _require_a_day(rest, first, end)  # or a nap would pass for the night that was not seen
    return main


def sleep_within(period: Period, sleep: Floats) -> Sleep:
    """`sleep` is the share of each minute that was scored as sleep. Unscored minutes count as neither."""
    scores = sleep[period.start : period.end]
    if np.mean(~np.isnan(scores)) < _LEAST_OF_A_DAY:
        raise InsufficientDataError("these epochs have no sleep score")
    settled = [run for run in runs(scores > 0.5) if run[1] - run[0] >= _SETTLED_SLEEP]
    if not settled:
        raise InsufficientDataError(f"no {_SETTLED_SLEEP} minutes in a row were scored as sleep")
    onset, offset = settled[0][0], settled[-1][1]
    asleep, awake = float(np.nansum(scores[onset:offset])), float(np.nansum(1 - scores[onset:offset]))
    return Sleep(period.start + onset, period.start + offset, asleep, awake, float(np.nanmean(scores)))


def time_in_bed(periods: list[Period], activity: Floats, first: int, end: int) -> tuple[int, int] | None:
    """The main rest; or, if that is short or absent on a day that was seen, the day's quietest 6 hours.

    Without that fallback, the worse a night was, the less of it the dichotomy index would look at.
    """
    main = main_rest(periods, first, end)
    if (main is None or main.end - main.start < _SHORTEST_TIME_IN_BED) and _seen(activity, first, end):
        first = max(first, 0)
        means = running_means(activity[first:end], _SHORTEST_TIME_IN_BED, _LEAST_OF_A_DAY)
        if not np.isnan(means).all():
            start = first + int(np.nanargmin(means))
            return start, start + _SHORTEST_TIME_IN_BED
    return (main.start, main.end) if main else None


def _belong_together(earlier: Period, later: Period) -> bool:
    return later.start - earlier.end <= min(_LONGEST_AWAKENING, earlier.resting, later.resting)


def _centred_in(periods: list[Period], first: int, end: int) -> list[Period]:
    return [period for period in periods if 2 * first <= period.start + period.end < 2 * end]


def _seen(values: Floats, first: int, end: int) -> bool:
    return bool(np.count_nonzero(~np.isnan(values[max(first, 0) : max(end, 0)])) >= _LEAST_OF_A_DAY * (end - first))


def _require_a_day(rest: Floats, first: int, end: int) -> None:
    if not _seen(rest, first, end):
        raise InsufficientDataError(f"under {_LEAST_OF_A_DAY:.0%} of the day has worn data")
