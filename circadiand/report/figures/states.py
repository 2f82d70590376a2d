"""The state-probability plot and the 24-hour profile, after figures 5 and 7 of Huang et al. 2018."""

import numpy as np

from circadiand.algorithms.arrays import Floats
from circadiand.algorithms.hmm.decode import smoothed
from circadiand.algorithms.hmm.model import SLOTS, HarmonicModel
from circadiand.algorithms.hmm.rhythm import model_rhythm, profile
from circadiand.report import words
from circadiand.report.axes import SHARE, clock_axis
from circadiand.report.chart import Axis, Chart, Figure, Tick
from circadiand.report.periods import Period
from circadiand.times import DAY, local


def day_profile(model: HarmonicModel) -> Figure:
    rhythm = model_rhythm(model)
    note = f"{words.duration(rhythm.rest_hours)} of rest a day, centred on {words.clock(rhythm.rest_centre_hours)}"
    chart = Chart(f"The chance of each state by time of day: {note}.", clock_axis(12, 36, 6), SHARE, 150, grid=False)
    from_noon = np.roll(profile(model), SLOTS // 2, axis=0)
    hours, ceilings, floor = np.linspace(12, 36, SLOTS), from_noon.cumsum(axis=1), np.zeros(SLOTS)
    for style, ceiling in zip(("high", "moderate", "rest"), ceilings.T[::-1], strict=True):
        chart.band(style, hours, floor, ceiling)
    return Figure([chart], f"{note}.")


def state_probabilities(model: HarmonicModel, period: Period) -> Figure:
    y, slots = period.series
    ceilings = np.where(np.isnan(y)[:, None], np.nan, smoothed(model, y, slots).cumsum(axis=1))
    alt = f"The likely state every 5 minutes, {words.date_span(period.spans[0][0], period.spans[-1][1], period.zone)}."
    axis = _nights(period)
    chart = Chart(alt, axis, SHARE, 96, hatched=True, grid=False)
    edges: Floats = np.linspace(axis.first, axis.last, len(y) + 1)
    for style, ceiling in zip(("high", "moderate", "rest"), ceilings.T[::-1], strict=True):
        chart.columns(style, edges, 0, ceiling)
    return Figure([chart])


def _nights(period: Period) -> Axis:
    """The days lie end to end, each under its name."""
    starts = [start + n * DAY for start, end in period.spans for n in range(round((end - start) / DAY))]
    dates = [words.day_name(local(start, period.zone).date()) for start in starts]
    step = 1 if len(dates) <= 4 else 3
    return Axis(0, len(dates), [Tick(n + 0.5, dates[n]) for n in range(0, len(dates), step)])
