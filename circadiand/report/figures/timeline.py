"""What the charts with a value a day share: their dates, the courses behind them, and days left unknown."""

from collections.abc import Sequence

import numpy as np

from circadiand.algorithms.arrays import Floats
from circadiand.algorithms.series import runs
from circadiand.report.axes import date_axis
from circadiand.report.case import Case, ScoredDay
from circadiand.report.chart import Axis, Chart
from circadiand.times import DAY

_MOST_LARGE_DOTS = 40  # over more days than this, dots are drawn small
_SHORTEST_SECONDS = 7 * DAY  # the shortest date axis, so that one night does not fill the chart


def day_chart(case: Case, alt: str, y: Axis, height: int, places: Floats, known: Floats) -> Chart:
    """The day around each of `places` is hatched where `known` is NaN, and so is any time that no day covers."""
    days = case.finished_days()
    start = days[0].end - DAY
    chart = Chart(
        alt,
        date_axis(start, max(days[-1].end + DAY // 2, start + _SHORTEST_SECONDS), case.zone),
        y,
        height,
        hatched=True,
    )
    margins = [(chart.x.first, places[0] - DAY / 2), (places[-1] + DAY / 2, chart.x.last)]
    x, values = broken_at_gaps(places, known)
    chart.shade("paper", margins + [(x[a] - DAY / 2, x[b - 1] + DAY / 2) for a, b in runs(~np.isnan(values))])
    chart.shade("course", [(course.span.start, course.span.end) for course in case.courses])
    return chart


def column(days: Sequence[ScoredDay], name: str) -> Floats:
    return np.array([day.get(name) for day in days], dtype=float)


def noons(days: Sequence[ScoredDay]) -> Floats:
    return np.array([day.end for day in days], dtype=float)


def broken_at_gaps(places: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Insert NaN where days are absent, as after a very long silence, so that no line is drawn across the gap."""
    after = np.flatnonzero(np.diff(places) > 1.5 * DAY) + 1
    return np.insert(places, after, places[after]), np.insert(values, after, np.nan)


def dot_style(style: str, days: Sequence[ScoredDay]) -> str:
    return f"{style} small" if days[-1].end - days[0].end > _MOST_LARGE_DOTS * DAY else style


def commonest_reason(days: Sequence[ScoredDay], name: str) -> str:
    reasons = [reason for day in reversed(days) if (reason := day.get(name))]
    return str(max(reasons, key=reasons.count, default="it could not be computed"))
