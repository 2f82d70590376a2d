"""The Rhythm Index of each day with its confidence interval, drawn over the baseline, courses and alerts."""

import numpy as np

from circadiand.alerts.kinds import DECLINES
from circadiand.errors import InsufficientDataError
from circadiand.report import words
from circadiand.report.axes import QUARTERS
from circadiand.report.case import Case
from circadiand.report.chart import Chart, Figure
from circadiand.report.figures.timeline import broken_at_gaps, column, day_chart, middles, plot_days
from circadiand.times import DAY

_ALERT_BAR = 0.03  # the height of the bar that marks a decline, on the index's scale


def rhythm_index(case: Case) -> Figure:
    days = case.finished_days()
    places, ri = middles(days), column(days, "ri")
    if np.isnan(ri).all():
        raise InsufficientDataError(f"no day has one. On the last, {days[-1].get('ri_unknown_reason')}")
    alt = (
        f"Rhythm Index on {words.counted(len(days), 'day')}: lowest {np.nanmin(ri):.2f}, highest {np.nanmax(ri):.2f}, "
        f"last {words.number(days[-1].get('ri'))}. Baseline {words.number(days[-1].get('baseline_ri'))}."
    )
    chart = day_chart(case, alt, QUARTERS, 230, ri)
    _baselines(chart, case)
    x, low = broken_at_gaps(places, column(days, "ri_low"))
    chart.band("interval", x, low, broken_at_gaps(places, column(days, "ri_high"))[1])
    plot_days(chart, "now", days, ri, words.number)
    declines = [
        (alert.raised.finding.time, alert.resolved.finding.time if alert.resolved else chart.x.last, 0, _ALERT_BAR)
        for alert in case.alerts
        if alert.raised.kind in DECLINES and "part_of" not in alert.raised.finding.details
    ]
    chart.boxes("decline", declines)
    return Figure([chart])


def _baselines(chart: Chart, case: Case) -> None:
    """Draw each baseline from the day on which it was complete until another was begun."""
    spans: dict[tuple[float, ...], list[int]] = {}
    for day in case.days:
        if day.get("baseline_ri_low") is not None:  # a provisional one has no interval, and changes daily
            spans.setdefault(tuple(day.get(f"baseline_ri{end}") for end in ("", "_low", "_high")), []).append(day.end)
    for (ri, low, high), ends in spans.items():
        left, right = ends[0] - DAY, ends[-1]
        chart.boxes("baseline-interval", [(left, right, low, high)])
        chart.line("baseline", np.array([left, right]), np.array([ri, ri]))
