"""Chooses the figure that shows what an alert saw, and the time that it covers, for the clinic's page of that alert."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from circadiand.alerts.kinds import ACTIVITY_DECLINE, NOT_GETTING_UP, NOT_RECOVERED, RHYTHM_DECLINE, WORSENED
from circadiand.alerts.phase_shift import PhaseShift
from circadiand.report import words
from circadiand.report.case import Case
from circadiand.report.chart import Figure, drawn
from circadiand.report.figures.day_rows import rest_rows, wear_rows
from circadiand.report.figures.hourly import Stretch, hourly_activity, hourly_rhythm, hourly_temperature
from circadiand.times import DAY, HOUR

_SHOWN_SECONDS, _MOST_SECONDS = 14 * DAY, 35 * DAY
_MARGIN_SECONDS = 3 * DAY  # shown before an alert's stretch, after it, and of a silence that goes on
_SHORTEST_STRETCH = 3 * HOUR  # so that it can be seen; no rule raises an alert on less
_SHIFTED_SECONDS = 4 * DAY  # for how long rest has moved before the rule raises its alert


class _View(NamedTuple):
    title: str
    lead: str
    draw: Callable[[Case, Stretch], Figure]
    keys: Mapping[str, str]  # the legend, by style


class Panel(NamedTuple):
    title: str
    lead: str
    figure: Figure
    keys: Mapping[str, str]


class Evidence(NamedTuple):
    panels: list[Panel]
    caution: str | None


_MARKS = {"stretch": "This alert", "raised": "Raised", "course": "Treatment", "gap": "Unknown"}
_RHYTHM = _View(
    "Rhythm against baseline",
    "The line falls when rest stops coming at the same hours. Each point covers the 72 hours before it.",
    hourly_rhythm,
    {"now": "Rhythm Index", "baseline": "Baseline", **_MARKS},
)
_ACTIVITY = _View(
    "Activity against the usual",
    "100% is this patient's usual day. Each point covers the 24 hours before it.",
    hourly_activity,
    {"now": "Activity", "baseline": "Usual", **_MARKS},
)
_TEMPERATURE = _View(
    "Skin temperature",
    "In °C, against the same time of day in the two weeks before. Body temperature takes a thermometer.",
    hourly_temperature,
    {"now": "Skin temperature", "baseline": "Usual", **_MARKS},
)
_TIMING = _View(
    "Timing of rest",
    "Each row is a day, and rest is the gap in it. Dots to the right of the line are later than usual.",
    rest_rows,
    {
        "bars": "Activity",
        "centre": "Middle of rest",
        "baseline": "Usual middle",
        "frame": "This alert",
        "gap": "No worn data",
    },
)
_WEAR = _View(
    "When the logger was worn",
    "Each row is a day. The patient can be watched only while the logger is worn and its data arrive.",
    wear_rows,
    {"worn": "Worn", "unworn": "Not worn", "undecided": "Not judged yet", "frame": "This alert", "gap": "No data"},
)
# A follow-up can be of a decline in rhythm or in activity, so it shows both.
_VIEWS = {
    RHYTHM_DECLINE: [_RHYTHM],
    NOT_RECOVERED: [_RHYTHM, _ACTIVITY],
    WORSENED: [_RHYTHM, _ACTIVITY],
    ACTIVITY_DECLINE: [_ACTIVITY],
    NOT_GETTING_UP: [_ACTIVITY],
    "temperature_rise": [_TEMPERATURE],
    PhaseShift.KIND: [_TIMING],
}
_RAISED_BY_DATA = {*_VIEWS, "not_worn"}  # any other may well be about the lack of them


def evidence_of(case: Case, kind: str, since: int, raised: int, ended: int | None) -> Evidence:
    least = _SHIFTED_SECONDS if kind == PhaseShift.KIND else _SHORTEST_STRETCH  # that alert does not say since when
    stretch = _stretch(case, min(since, raised - least), raised, ended)
    panels = [
        Panel(view.title, view.lead, drawn(partial(view.draw, case, stretch)), view.keys)
        for view in _VIEWS.get(kind, [_WEAR])
    ]
    caution = None
    if kind in _RAISED_BY_DATA and case.trace is not None and case.trace.end < raised - HOUR:
        newest = words.moment(case.trace.end, case.zone)
        caution = f"The data behind this alert have not all arrived. The newest are from {newest}."
    return Evidence(panels, caution)


def _stretch(case: Case, since: int, raised: int, ended: int | None) -> Stretch:
    """An open alert is shown up to the present, unless the data stopped long ago."""
    last = max(raised, case.trace.end if case.trace is not None else raised)
    if case.gateway is not None:
        last = min(max(case.made_at, last), last + _MARGIN_SECONDS)
    if ended is not None:
        last = min(last, max(ended, raised) + _MARGIN_SECONDS)
    first = max(min(last - _SHOWN_SECONDS, since - _MARGIN_SECONDS), last - _MOST_SECONDS)
    return Stretch(first, last, since, raised, last if ended is None else max(ended, raised))
