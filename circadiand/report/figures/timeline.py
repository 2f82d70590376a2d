"""What the charts with a value a day share: their dates, the courses behind them, and days left unknown.

A day is drawn at its middle, which is midnight. It therefore lies between the ticks of the two dates in its name.
"""

from collections.abc import Callable, Sequence

import numpy as np

from circadiand.algorithms.arrays import Floats
from circadiand.algorithms.series import runs
from circadiand.report import words
from circadiand.report.axes import date_axis
from circadiand.report.case import Case, ScoredDay
from circadiand.report.chart import Axis, Chart
from circadiand.times import DAY

_MOST_LARGE_DOTS = 40  # over more days than this, dots are drawn small
_SHORTEST_SECONDS = 7 * DAY  # the shortest date axis, so that one night does not fill the chart


def day_chart(case: Case, alt: str, y: Axis, height: int, known: Floats) -> Chart:
    """Each day is hatched where `known` is NaN, and so is any time between them that no day covers."""
    days = case.finished_days()
    start, places = days[0].end - DAY, middles(days)
    dates = date_axis(start, max(days[-1].end, start + _SHORTEST_SECONDS), case.zone)
    chart = Chart(alt, dates, y, height, hatched=True)
    x, values = broken_at_gaps(places, known)
    seen = [(x[a] - DAY / 2, x[b - 1] + DAY / 2) for a, b in runs(~np.isnan(values))]
    chart.shade("paper", [*seen, (days[-1].end, dates.last)])
    mark_courses(chart, case)
    return chart


def mark_courses(chart: Chart, case: Case) -> None:
    """Each is also named above the chart, so that it does not show by its colour alone."""
    chart.shade("course", [(course.span.start, course.span.end) for course in case.courses])
    for number, (span, _) in enumerate(case.courses, 1):
        start, end = max(span.start, chart.x.first), min(span.end, chart.x.last)
        if start < end:
            chart.label("course-number", (start + end) / 2, "Course 1" if len(case.courses) == 1 else str(number))


def plot_days(
    chart: Chart, style: str, days: Sequence[ScoredDay], values: Floats, in_words: Callable[[float], str]
) -> None:
    """Draw a line through the known values, with a dot on each that names its day."""
    places = middles(days)
    chart.line(style, *broken_at_gaps(places, values))
    dot_style = f"{style} small" if days[-1].end - days[0].end > _MOST_LARGE_DOTS * DAY else style
    for day, x, value in zip(days, places, values, strict=True):
        if not np.isnan(value):
            chart.dot(dot_style, x, value, f"{words.day_name(day.date)}: {in_words(value)}")


def column(days: Sequence[ScoredDay], name: str) -> Floats:
    return np.array([day.get(name) for day in days], dtype=float)


def middles(days: Sequence[ScoredDay]) -> Floats:
    return np.array([day.end - DAY / 2 for day in days], dtype=float)


def broken_at_gaps(places: Floats, values: Floats, step: int = DAY) -> tuple[Floats, Floats]:
    """Insert NaN where steps are absent, as after a very long silence, so that no line is drawn across the gap."""
    after = np.flatnonzero(np.diff(places) > 1.5 * step) + 1
    return np.insert(places, after, places[after]), np.insert(values, after, np.nan)


def commonest_reason(days: Sequence[ScoredDay], name: str) -> str:
    return commonest([day.get(name) for day in days])


def commonest(reasons: Sequence[str | None]) -> str:
    """Of reasons that are equally common, the last is taken."""
    given = [reason for reason in reversed(reasons) if reason]
    return max(given, key=given.count, default="it could not be computed")
