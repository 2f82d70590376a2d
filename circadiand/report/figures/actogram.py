"""The double-plotted actogram: each row is a day and the next, so that no night is cut in two."""

from datetime import timedelta

import numpy as np

from circadiand.algorithms.arrays import Floats
from circadiand.algorithms.series import known_mean, runs
from circadiand.report import words
from circadiand.report.axes import clock_axis
from circadiand.report.case import Case
from circadiand.report.chart import Axis, Chart, Figure, Tick
from circadiand.times import day_start, local

_FULL_BAR_PERCENTILE = 90  # so that an hour of sport does not flatten the rest
_BAR_SHARE = 0.86  # the height of a full bar, as a share of its row
_UNWORN_BAR = 0.35, 0.65  # it floats in its row, so that it differs from activity in more than colour
_EDGE_HOURS = 0.4  # the width of the bar beside the days of a course
_HEIGHT, _THINNEST_ROW, _THICKEST_ROW = 560, 4, 26  # pixels; 180 of the thinnest fit a printed page
_LABEL_PIXELS = 18  # thinner rows get a date only once a week
_MOST_FINE_ROWS = 60  # with more days than this, a bar is 20 minutes instead of 10


def actogram(case: Case) -> Figure:
    minutes = case.recorded()
    wall = minutes.wall(minutes.activity)
    count, step = len(wall), 10 if len(wall) <= _MOST_FINE_ROWS else 20
    activity = known_mean(wall.reshape(count, -1, step), axis=2, least=step / 2)
    off = np.isnan(activity) & (minutes.wall(minutes.worn).reshape(count, -1, step) < 1).any(axis=2)

    dates = [local(minutes.start, case.zone).date() + timedelta(days=row) for row in range(count)]
    treated = np.array(
        [any(c.span.start <= day_start(day, case.zone) < c.span.end for c in case.courses) for day in dates]
    )
    pixels = min(max(_HEIGHT // count, _THINNEST_ROW), _THICKEST_ROW)
    every = 1 if pixels >= _LABEL_PIXELS else 7
    rows = Axis(0, count, [Tick(count - row - 0.5, words.short_date(dates[row])) for row in range(0, count, every)])
    alt = (
        f"Actogram of {words.counted(count, 'day')}, with activity for {np.mean(~np.isnan(activity)):.0%} of the time."
    )
    chart = Chart(alt, clock_axis(0, 48, 6, thinned=True), rows, count * pixels, hatched=True, grid=False)

    edges = np.linspace(0, 48, 2 * activity.shape[1] + 1)
    seen = ~np.isnan(activity)
    layers = ("paper", seen | off, 0, 1), ("course", seen & treated[:, None], 0, 1), ("unworn", off, *_UNWORN_BAR)
    for style, flags, low, high in layers:
        stretches = ((row, run) for row, both in enumerate(_doubled(flags.astype(float))) for run in runs(both == 1))
        floors = ((count - row - 1, run) for row, run in stretches)
        chart.boxes(style, [(edges[a], edges[b], floor + low, floor + high) for floor, (a, b) in floors])
    for row, heights in enumerate(_doubled(bar_heights(activity))):
        chart.columns("bars", edges, count - row - 1, count - row - 1 + heights * _BAR_SHARE)
    chart.boxes("course-edge", [(48 - _EDGE_HOURS, 48, count - b, count - a) for a, b in runs(treated)])
    chart.line("midnight", np.array([24.0, 24.0]), np.array([0.0, count]))
    return Figure([chart], f"Each bar is {step} minutes.")


def bar_heights(activity: Floats) -> Floats:
    """From 0 to 1."""
    moving = activity[activity > 0]
    return np.minimum(activity / (np.percentile(moving, _FULL_BAR_PERCENTILE) if len(moving) else 1), 1)


def _doubled(days: Floats) -> Floats:
    return np.hstack([days, np.vstack([days[1:], np.full(days.shape[1], np.nan)])])
