"""The charts by the hour that explain an alert: the Rhythm Index, activity and skin temperature against the usual."""

from typing import NamedTuple

import numpy as np

from circadiand.algorithms.arrays import Floats
from circadiand.algorithms.series import block_means, known_mean, runs
from circadiand.errors import InsufficientDataError
from circadiand.report import words
from circadiand.report.axes import QUARTERS, date_axis, value_axis
from circadiand.report.case import Case
from circadiand.report.chart import Axis, Chart, Figure
from circadiand.report.figures.timeline import broken_at_gaps, mark_courses
from circadiand.report.figures.trends import activity_axis
from circadiand.times import DAY, HOUR

_HEIGHT = 190
_MARK_SHARE = 0.035  # the height of the bar under the alert's stretch, as a share of the chart's
_USUAL_SKIN_SECONDS = 14 * DAY  # as in the rule
_SKIN_LEAD_SECONDS = 3 * DAY  # skin swings so widely each day that a phone can show only a few


class Stretch(NamedTuple):
    """The time from `first` to `last` that is shown, and within it the alert's, from `since` to `until`."""

    first: int
    last: int
    since: int
    raised: int
    until: int

    @property
    def judged_from(self) -> int:
        """The rules judge 24 hours at a time, so an alert rests on at least those."""
        return min(self.since, self.raised - DAY)


def hourly_rhythm(case: Case, stretch: Stretch) -> Figure:
    hours = case.hours.between(stretch.first, stretch.last + 1)
    times, ri, usual = hours.time.astype(float), hours.fields["ri_live"], hours.fields["baseline_ri"]
    at = _newest(times, ri, stretch, "hourly Rhythm Index")
    against = "" if np.isnan(usual[at]) else f", against a baseline of {usual[at]:.2f}"
    note = f"{ri[at]:.2f} on {words.moment(int(times[at]), case.zone)}{against}."
    return _figure(case, stretch, "Rhythm Index", note, QUARTERS, times, ri, usual)


def hourly_activity(case: Case, stretch: Stretch) -> Figure:
    hours = case.hours.between(stretch.first, stretch.last + 1)
    times, percents = hours.time.astype(float), 100 * hours.fields["activity_share"]
    at = _newest(times, percents, stretch, "hourly activity")
    note = f"{percents[at]:.0f}% of the usual in the 24 hours to {words.moment(int(times[at]), case.zone)}."
    return _figure(case, stretch, "Activity", note, activity_axis(percents), times, percents, np.full(len(times), 100))


def hourly_temperature(case: Case, stretch: Stretch) -> Figure:
    stretch = stretch._replace(first=max(stretch.first, stretch.since - _SKIN_LEAD_SECONDS))
    trace = case.recorded()
    shown = trace.between(max(stretch.first, trace.start) // HOUR * HOUR + HOUR, stretch.last)
    # The hour in progress is filled out with unknown minutes, so that it is drawn as soon as it has enough.
    celsius = block_means(np.r_[shown.temperature, np.full(-len(shown) % 60, np.nan)], 60, least_share=0.25)
    times = np.minimum(shown.start + HOUR * (np.arange(len(celsius)) + 1.0), shown.end)
    at = _newest(times, celsius, stretch, "skin temperature")
    usual = _usual_skin(case, stretch)[shown.clock_hours[::60].astype(int)]
    against = "" if np.isnan(usual[at]) else f", where {usual[at]:.1f} °C is usual"
    note = f"{celsius[at]:.1f} °C in the hour to {words.moment(int(times[at]), case.zone)}{against}."
    scale = value_axis(np.nanmin([celsius, usual]), np.nanmax([celsius, usual]), 5)
    return _figure(case, stretch, "Skin temperature", note, scale, times, celsius, usual)


def _usual_skin(case: Case, stretch: Stretch) -> Floats:
    """By the hour of the day, the mean of that hour and its neighbours over the two weeks before the alert."""
    before = case.recorded().between(stretch.since - _USUAL_SKIN_SECONDS, stretch.since)
    if not len(before):
        return np.full(24, np.nan)
    by_hour = known_mean(known_mean(before.wall(before.temperature), axis=0).reshape(24, 60), axis=1)
    return known_mean(np.array([np.roll(by_hour, step) for step in (-1, 0, 1)]), axis=0)


def _newest(times: Floats, values: Floats, stretch: Stretch, name: str) -> int:
    """The index of the newest known value. Values from before the alert alone would show a patient who seems well."""
    known = np.flatnonzero(~np.isnan(values) & (times > stretch.judged_from))
    if not len(known):
        raise InsufficientDataError(f"there is no {name} here for the time of this alert")
    return int(known[-1])


def _figure(
    case: Case, stretch: Stretch, name: str, note: str, scale: Axis, times: Floats, values: Floats, usual: Floats
) -> Figure:
    dates = date_axis(stretch.first, stretch.last, case.zone)
    chart = Chart(f"{name} by the hour. The last is {note}", dates, scale, _HEIGHT, hatched=True)
    x, y = broken_at_gaps(times, values, HOUR)
    chart.shade("paper", [(x[a] - HOUR, x[b - 1] + HOUR) for a, b in runs(~np.isnan(y))])
    mark_courses(chart, case)
    top = scale.first + _MARK_SHARE * (scale.last - scale.first)
    chart.boxes("stretch", [(stretch.since, stretch.until, scale.first, top)])
    if stretch.first <= stretch.raised <= stretch.last:
        chart.line("raised", np.array([stretch.raised] * 2, dtype=float), np.array([scale.first, scale.last]))
    chart.line("baseline", *broken_at_gaps(times, usual.astype(float), HOUR))
    chart.line("now", x, y)
    newest = np.flatnonzero(~np.isnan(values))[-1]
    chart.dot("now", times[newest], values[newest], note)
    return Figure([chart], f"Last shown: {note}")
