"""Singular spectrum analysis of the last weeks' activity, after Fossion et al. 2017.

It shows the components of the signal, and a scree plot of the share of the variance that each one holds.
"""

import math

import numpy as np

from circadiand.algorithms.arrays import Floats
from circadiand.algorithms.series import block_means
from circadiand.algorithms.ssa import Ssa, ssa
from circadiand.engine.measures.daily import SSA_STEP_MINUTES
from circadiand.engine.measures.spectra import SCREE_RANKS, stepped
from circadiand.errors import InsufficientDataError
from circadiand.report import words
from circadiand.report.axes import date_axis, value_axis
from circadiand.report.case import Case
from circadiand.report.chart import Axis, Chart, Figure, Tick
from circadiand.times import DAY, MINUTE

SPECTRUM_DAYS = 21  # more cycles could not be told apart on a phone
_DRAWN_STEP_MINUTES = 30
_SMALLEST_SHARE = 1e-6  # the floor of the scree plot's logarithmic axis


def spectrum(case: Case) -> Figure:
    """The trend, the daily wave if there is one, what is left, and last the scree."""
    trace = case.recorded()
    end = min(trace.end, case.last_known.end + DAY) if case.last_known else trace.end
    minutes = trace.between(end - SPECTRUM_DAYS * DAY, end)
    if not len(minutes):
        raise InsufficientDataError("the days shown have too little worn data")
    series = stepped(minutes, minutes.activity, SSA_STEP_MINUTES)
    found, block = ssa(*series), _DRAWN_STEP_MINUTES // series.step_minutes
    dates = date_axis(minutes.start, minutes.end, case.zone)

    def component(title: str, values: Floats, style: str, behind: Floats | None = None) -> Chart:
        lines = {style: values} if behind is None else {"faint": behind, style: values}
        means = {name: block_means(line, block, least_share=0.5) for name, line in lines.items()}
        x = minutes.start + (np.arange(len(means[style])) + 0.5) * block * series.step_minutes * MINUTE
        everything = np.concatenate(list(means.values()))
        low, high = min(np.nanmin(everything), 0), np.nanmax(everything)
        scale = Axis(low, high, [tick for tick in value_axis(low, high, 3).ticks if low <= tick.value <= high])
        chart = Chart(f"{title}, in counts a minute.", dates, scale, 68)
        chart.label("title", dates.first, title)
        for name, line in means.items():
            chart.line(name, x, line)
        return chart

    charts = [component("Activity and its slow trend", found.trend, "now", behind=series.values)]
    if found.circadian is not None:
        charts.append(component("Daily wave", found.circadian, "now"))
    charts.append(component("Faster changes", found.ultradian, "thin"))
    span = words.date_span(minutes.start, minutes.end, case.zone)
    return Figure(
        [*charts, _scree(found)], f"{span}, in counts a minute over {series.step_minutes} minutes. {_daily_wave(found)}"
    )


def _daily_wave(found: Ssa) -> str:
    if found.circadian_share is None:
        return "No daily wave stands out from the other components."
    peak = f", and peaks at about {words.clock(found.acrophase_hours.mean)}" if found.acrophase_hours else ""
    return f"The daily wave holds {found.circadian_share:.0%} of the signal{peak}."


def _scree(found: Ssa) -> Chart:
    shares = np.log10(np.maximum(found.fractional_variances[:SCREE_RANKS], _SMALLEST_SHARE))
    ranks, lowest = np.log10(np.arange(1, len(shares) + 1)), min(math.floor(shares.min()), -1)
    across = Axis(-0.06, 2.06, [Tick(math.log10(rank), str(rank)) for rank in (1, 3, 10, 30, 100)])
    down = Axis(lowest, 0, [Tick(power, f"{10.0 ** (power + 2):g}%") for power in range(lowest, 1)])
    alt = f"Scree plot. The strongest component holds {found.fractional_variances[0]:.0%} of the signal."
    chart = Chart(alt, across, down, 272, x_title="Component, strongest first")
    chart.label("title", across.first, "Scree: each one's share")
    chart.line("thin", ranks, shares)
    for rank, share in enumerate(found.fractional_variances[:10]):
        chart.dot("now", ranks[rank], shares[rank], f"Component {rank + 1}: {share:.1%}")
    return chart
