"""The timing of the body clock by day: estimated melatonin onset, and the centre of rest."""

import numpy as np

from circadiand.algorithms.circular import circular_mean, short_way
from circadiand.algorithms.phase import light
from circadiand.errors import InsufficientDataError
from circadiand.report import words
from circadiand.report.axes import evening_first_axis
from circadiand.report.case import Case, ScoredDay
from circadiand.report.chart import Figure
from circadiand.report.figures.timeline import column, commonest_reason, day_chart, plot_days

_SERIES = {"onset": "dlmo_hours", "now": "rest_centre_hours"}
_MARGIN_HOURS = 0.5
_ONSET_TO_CENTRE_HOURS = 6  # roughly; it only decides which of the two is drawn above


def phase(case: Case) -> Figure:
    days = case.finished_days()
    onset = _onset_note(days)
    hours = {style: values for style, name in _SERIES.items() if not np.isnan(values := column(days, name)).all()}
    if not hours:
        raise InsufficientDataError("no 72 hours have enough worn data")
    leads = {"onset": _ONSET_TO_CENTRE_HOURS, "now": 0}
    centres = np.concatenate([values + leads[style] for style, values in hours.items()])
    middle = circular_mean(centres[~np.isnan(centres)])
    hours = {
        style: middle - leads[style] + short_way(values + leads[style] - middle) for style, values in hours.items()
    }
    both = np.array(list(hours.values()))
    scale = evening_first_axis(np.nanmin(both) - _MARGIN_HOURS, np.nanmax(both) + _MARGIN_HOURS)
    alt = f"Melatonin onset and the centre of rest by day. {onset}"
    chart = day_chart(case, alt, scale, 190, np.fmax.reduce(both))
    for style, values in hours.items():
        plot_days(chart, style, days, values, words.clock)
    return Figure([chart], onset)


def _onset_note(days: list[ScoredDay]) -> str:
    last = next((day for day in reversed(days) if day.get("dlmo_hours") is not None), None)
    if last is None:
        seen = [day for day in days if day.get("ri") is not None]  # the others are unknown for lack of wear
        reason = commonest_reason(seen, "dlmo_unknown_reason").removeprefix("light: ")
        return f"Melatonin onset is unknown. It is estimated from a record of light ({reason})."
    source = "from light alone" if last.get("dlmo_method") == light.METHOD else "by this site's trained model"
    dim = " The light was so dim that the estimate may be too late." * bool(last.get("dlmo_dim_light"))
    when = f"{words.clock(last.get('dlmo_hours'))} on the night of {words.day_name(last.date, year=True)}"
    return f"The last estimate of melatonin onset is {when}, {source}.{dim}"
