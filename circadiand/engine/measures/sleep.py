"""The sections on nights and naps, and two measures that depend on them: the dichotomy index and sleep regularity."""

from datetime import date, timedelta
from functools import cached_property

import numpy as np

from circadiand.algorithms import nights
from circadiand.algorithms.arrays import Flags
from circadiand.algorithms.circular import circular_mean
from circadiand.algorithms.dichotomy import Dichotomy, dichotomy
from circadiand.algorithms.regularity import r24, sleep_regularity
from circadiand.engine.measures.minutes import Minutes
from circadiand.engine.measures.options import MeasureOptions
from circadiand.engine.measures.section import Section, attempt, joined
from circadiand.errors import InsufficientDataError
from circadiand.times import HOUR, MINUTE, day_end, day_of, day_start, iso, seconds_since_midnight

DICHOTOMY_HOURS = 72  # three days, as in Mormont et al. 2000
_LEAST_DICHOTOMY_HOURS = 48  # the shortest that the literature uses
_REST_KEYS = ("rest_start", "rest_end", "rest_period_hours", "midpoint_hours")
_SLEEP_KEYS = ("onset", "offset", "onset_hours", "offset_hours", "sleep_hours", "waso_minutes", "efficiency")
_AVERAGED = ("rest_period_hours", "sleep_hours", "waso_minutes", "efficiency", "naps", "nap_minutes")
_AVERAGED_ON_THE_CIRCLE = ("onset_hours", "offset_hours", "midpoint_hours")


class Nights:
    def __init__(self, minutes: Minutes, options: MeasureOptions) -> None:
        self._minutes, self._options = minutes, options
        self._periods = nights.rest_periods(minutes.rest)
        self._sleep = options.rescoring(minutes.sleep, minutes.warmth) if options.rescoring else minutes.sleep
        first, last = day_of(minutes.start, minutes.zone), day_of(minutes.end - 1, minutes.zone)
        self.days = [first + timedelta(days=offset) for offset in range((last - first).days + 1)]

    def night(self, day: date) -> Section:
        def whole() -> nights.Period:
            return nights.whole_night(self._periods, self._minutes.rest, *self._span(day))

        return joined(
            {"date": day.isoformat()},
            attempt(_REST_KEYS, lambda: self._rest(whole())),
            attempt(_SLEEP_KEYS, lambda: self._sleep_within(whole())),
            attempt(("naps", "nap_minutes"), lambda: self._naps(day)),
        )

    def summary(self) -> Section:
        """The means over the nights that are known, then each night."""
        each = [self.night(day) for day in self.days]
        means: Section = {}
        for key in (*_AVERAGED_ON_THE_CIRCLE, *_AVERAGED):
            known = np.array([night[key] for night in each if night[key] is not None], dtype=float)
            means[key] = None if not len(known) else known.mean() if key in _AVERAGED else circular_mean(known)
        reason = each[len(each) // 2]["unknown_reason"] if None in means.values() else None
        return joined(means, {"unknown_reason": reason}, self.regularity(), {"nights": each})

    def regularity(self) -> Section:
        return attempt(["sri"], lambda: [sleep_regularity(self._minutes.wall(self._minutes.rest))])

    def dichotomy(self, start: int, end: int) -> Section:
        part = self._minutes.between(start, end)
        first = (part.start - self._minutes.start) // MINUTE

        def index() -> Dichotomy:
            hours = np.count_nonzero(~np.isnan(part.count)) / 60
            if hours < _LEAST_DICHOTOMY_HOURS * 0.9:
                raise InsufficientDataError(f"only {hours:.1f} hours have worn data; two days are needed")
            return dichotomy(part.count, self._in_bed[first : first + len(part)], self._options.bed_margin_minutes)

        return joined(attempt(Dichotomy, index), attempt(["r24"], lambda: [r24(part.wall(part.count))]))

    def dichotomy_by_day(self) -> list[Section]:
        """The index over the 72 hours that end with each whole day."""
        ends = {day: day_end(day, self._minutes.zone) for day in self.days}
        return [
            {"date": day.isoformat()} | self.dichotomy(end - DICHOTOMY_HOURS * HOUR, end)
            for day, end in ends.items()
            if end <= self._minutes.end
        ]

    @cached_property
    def _in_bed(self) -> Flags:
        in_bed = np.zeros(len(self._minutes), dtype=bool)
        for day in self.days:
            if stretch := nights.time_in_bed(self._periods, self._minutes.count, *self._span(day)):
                in_bed[slice(*stretch)] = True
        return in_bed

    def _rest(self, period: nights.Period) -> tuple[str, str, float, float]:
        start, end, _ = period
        return self._instant(start), self._instant(end), (end - start) / 60, self._clock((start + end) // 2)

    def _sleep_within(self, period: nights.Period) -> tuple[object, ...]:
        sleep = nights.sleep_within(period, self._sleep)
        edges = sleep.onset, sleep.offset
        amounts = sleep.asleep_minutes / 60, sleep.awake_minutes, sleep.efficiency
        return *map(self._instant, edges), *map(self._clock, edges), *amounts

    def _naps(self, day: date) -> tuple[int, float]:
        found = nights.naps(self._periods, self._minutes.rest, *self._span(day))
        return len(found), float(sum(nap.resting for nap in found))

    def _span(self, day: date) -> tuple[int, int]:
        start, zone = self._minutes.start, self._minutes.zone
        return (day_start(day, zone) - start) // MINUTE, (day_end(day, zone) - start) // MINUTE

    def _instant(self, index: int) -> str:
        return iso(self._minutes.time_at(index), self._minutes.zone)

    def _clock(self, index: int) -> float:
        return seconds_since_midnight(self._minutes.time_at(index), self._minutes.zone) / HOUR
