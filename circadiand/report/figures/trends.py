"""The trends by day of the dichotomy index (I<O) and of activity."""

import math

import numpy as np

from circadiand.algorithms.arrays import Floats
from circadiand.errors import InsufficientDataError
from circadiand.records import BASELINE_DAYS, PROVISIONAL_DAYS
from circadiand.report import words
from circadiand.report.axes import percent_axis
from circadiand.report.case import Case, baseline_days
from circadiand.report.chart import Axis, Chart, Figure
from circadiand.report.figures.timeline import column, commonest_reason, day_chart, middles, plot_days

_HEIGHT = 150
_LEAST_DICHOTOMY_RANGE = 10  # points on the axis, so that a wobble of a tenth does not look like a fall
_LEAST_ACTIVITY, _MOST_ACTIVITY = 150, 300  # percent; the limits of the axis's top


def dichotomy(case: Case) -> Figure:
    days, taken = case.finished_days(), baseline_days(case.all_days)
    values = column(days, "dichotomy")
    if np.isnan(values).all():
        raise InsufficientDataError(commonest_reason(days, "dichotomy_unknown_reason"))
    usual = taken[-1].get("dichotomy") if len(taken) == BASELINE_DAYS else None
    lowest = min(np.nanmin(values), usual or math.inf, 100 - _LEAST_DICHOTOMY_RANGE)
    return Figure([_trend(case, "I<O", values, ".1f", percent_axis(lowest, 100, 5), usual)])


def daily_activity(case: Case) -> Figure:
    """It is the share that the alerts quote, taken at the noon that ends each day."""
    by_hour = dict(zip(case.hours.time.tolist(), case.hours.fields["activity_share"].tolist(), strict=True))
    values = 100 * np.array([by_hour.get(day.end, math.nan) for day in case.finished_days()])
    if np.isnan(values).all():
        raise InsufficientDataError(f"it needs a baseline of {PROVISIONAL_DAYS} days, and then a well-recorded day")
    return Figure([_trend(case, "Activity against the usual", values, ".0f", activity_axis(values), 100)])


def activity_axis(percents: Floats) -> Axis:
    return percent_axis(0, min(max(np.nanmax(percents), _LEAST_ACTIVITY), _MOST_ACTIVITY), 4)


def _trend(case: Case, name: str, values: Floats, form: str, scale: Axis, usual: float | None) -> Chart:
    known = values[~np.isnan(values)]
    alt = (
        f"{name} on {words.counted(len(known), 'day')}: lowest {known.min():{form}}%, highest {known.max():{form}}%, "
        f"last known {known[-1]:{form}}%."
    )
    chart = day_chart(case, alt, scale, _HEIGHT, values)
    if usual is not None:
        # The usual is that of the newest baseline, and says nothing of the days before that was begun.
        restarts = middles([day for day in case.days if day.get("baseline_restart")])
        first = restarts[-1] if len(restarts) else chart.x.first
        chart.line("baseline", np.array([first, chart.x.last]), np.array([usual, usual]))
    plot_days(chart, "now", case.days, values, lambda value: f"{value:{form}}%")
    return chart
