"""The charts with a row for each day that explain an alert: when the logger was worn, and when the patient rested."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np

from circadiand.algorithms.arrays import Flags, Floats
from circadiand.algorithms.circular import short_way
from circadiand.algorithms.series import known_mean, runs
from circadiand.errors import InsufficientDataError
from circadiand.report import words
from circadiand.report.axes import clock_axis
from circadiand.report.case import Case
from circadiand.report.chart import Axis, Chart, Figure, Tick
from circadiand.report.figures.actogram import bar_heights
from circadiand.report.figures.hourly import Stretch
from circadiand.times import DAY, HOUR, MINUTE, day_of, seconds_since_midnight

_STEP_MINUTES = 10
_EDGES = np.linspace(12, 36, 1440 // _STEP_MINUTES + 1)  # hours since the midnight before the day began
_ROW_PIXELS = 19
# Heights within a row, as shares of it. Each state of wear has a shape of its own, and not only a colour.
_FLOOR, _MIDDLE, _TOP = 0.18, 0.5, 0.82
_UNWORN, _FRAME = (0.42, 0.58), (0.07, 0.93)


class _Rows:
    """The days of a stretch, from noon to noon on the wall clock, with the oldest at the top."""

    def __init__(self, case: Case, stretch: Stretch) -> None:
        self._case, self._stretch = case, stretch
        self.trace = case.recorded().between(stretch.first, stretch.last)
        if not len(self.trace):
            raise InsufficientDataError("there are no data here for the time of this alert")
        first, last = day_of(self.trace.start, case.zone), day_of(stretch.last - 1, case.zone)
        self.dates = [first + timedelta(days=row) for row in range((last - first).days + 1)]

    def cells(self, values: Floats, least: float) -> Floats:
        """A channel as [day, step since noon]. A step is NaN unless `least` of its minutes are known."""
        began_before_noon = self.trace.clock_hours[0] < 12
        minutes = np.r_[np.full(1440 * began_before_noon, np.nan), self.trace.wall(values).ravel()][720:]
        minutes = np.r_[minutes, np.full(len(self.dates) * 1440, np.nan)][: len(self.dates) * 1440]
        return known_mean(minutes.reshape(len(self.dates), -1, _STEP_MINUTES), axis=2, least=least)

    def floor(self, day: date) -> int:
        return (self.dates[-1] - day).days

    def boxes(self, flags: Flags, low: float, high: float) -> Iterator[tuple[float, float, float, float]]:
        for day, row in zip(self.dates, flags, strict=True):
            yield from ((_EDGES[a], _EDGES[b], self.floor(day) + low, self.floor(day) + high) for a, b in runs(row))

    def chart(self, alt: str, seen: Flags) -> Chart:
        """Hatched where nothing was `seen` within the stretch, and with the alert's part of it framed."""
        count, stretch = len(self.dates), self._stretch
        ticks = [Tick(self.floor(day) + _MIDDLE, words.day_name(day)) for day in self.dates]
        chart = Chart(alt, clock_axis(12, 36, 6), Axis(0, count, ticks), count * _ROW_PIXELS, hatched=True, grid=False)
        chart.wide_labels = True
        chart.boxes("paper", self.boxes(seen | ~self._within(self.trace.start, stretch.last), 0, 1))
        chart.boxes("paper", [(12, 36, row + _TOP - 1, row + _FLOOR) for row in range(count + 1)])
        chart.boxes("frame", self.boxes(self._within(stretch.since, stretch.until), *_FRAME))
        return chart

    def _within(self, start: int, end: int) -> Flags:
        def place(time: int) -> int:
            row = (day_of(time, self._case.zone) - self.dates[0]).days
            return (row * DAY + (seconds_since_midnight(time, self._case.zone) - DAY // 2) % DAY) // step

        step, places = _STEP_MINUTES * MINUTE, np.arange(len(self.dates) * (len(_EDGES) - 1))
        return ((places >= place(start)) & (places <= place(end - 1))).reshape(len(self.dates), -1)


def wear_rows(case: Case, stretch: Stretch) -> Figure:
    rows = _Rows(case, stretch)
    worn, counted = rows.cells(rows.trace.worn, least=1), rows.cells(rows.trace.counted, least=1) > 0
    last = "The logger has not been seen to be worn."
    if case.last_worn is not None:
        last = f"Last worn {words.moment(case.last_worn, case.zone)}."
    note = f"{last} The newest data are from {words.moment(case.recorded().end, case.zone)}."
    chart = rows.chart(f"When the logger was worn on {words.counted(len(worn), 'day')}. {note}", counted | (worn >= 0))
    chart.boxes("worn", rows.boxes(worn >= 0.5, _FLOOR, _TOP))
    chart.boxes("unworn", rows.boxes(worn < 0.5, *_UNWORN))
    chart.boxes("undecided", rows.boxes(counted & np.isnan(worn), _FLOOR, _MIDDLE))
    return Figure([chart], note)


def rest_rows(case: Case, stretch: Stretch) -> Figure:
    """Activity, with the middle of each day's rest as the rule for `phase_shift` measures it."""
    rows = _Rows(case, stretch)
    days = [
        day
        for day in case.all_days
        if day.date in rows.dates and None not in (day.get("shift_hours"), day.get("baseline_centre_hours"))
    ]
    if not days or days[-1].end <= stretch.judged_from:
        raise InsufficientDataError("there is no timing of rest here for the time of this alert")
    shift, usual = days[-1].get("shift_hours"), days[-1].get("baseline_centre_hours")
    moved = f"{words.age(round(abs(shift)) * HOUR)} {'later' if shift > 0 else 'earlier'}"
    note = (
        f"On {words.day_name(days[-1].date)}, the middle of rest was at about {words.clock(usual + shift)}, "
        f"which is {moved} than the usual {words.clock(usual)}."
    )
    activity = rows.cells(rows.trace.activity, least=_STEP_MINUTES / 2)
    chart = rows.chart(f"Activity on {words.counted(len(activity), 'day')}. {note}", ~np.isnan(activity))
    for date_, heights in zip(rows.dates, bar_heights(activity), strict=True):
        floor = rows.floor(date_) + _FLOOR
        chart.columns("bars", _EDGES, floor, floor + heights * (_TOP - _FLOOR))
    chart.line("baseline", np.full(2, _from_noon(usual)), np.array([0.0, len(rows.dates)]))
    for day in days:
        centre = day.get("baseline_centre_hours") + day.get("shift_hours")
        tip = f"{words.day_name(day.date)}: {words.clock(centre)}"
        chart.dot("centre", _from_noon(centre), rows.floor(day.date) + _MIDDLE, tip)
    return Figure([chart], note)


def _from_noon(hours: float) -> float:
    return 24 + float(short_way(np.array(hours)))
